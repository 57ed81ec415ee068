"""A store as a table, a dataset, and in a notebook."""

import base64
import io
import re
import sys

import numpy as np
import pytest
from PIL import Image

import texloom
from support.materials import relief
from support.textures import blobs

ODD = '<img src=x onerror="alert(1)"> &amp; \udc80'


@pytest.fixture
def library(tmp_path, client):
    (tmp_path / "<b>.png").write_bytes(b"")
    material = {"color": blobs(), "height": relief(48, 48).astype(np.float32)}
    job = {"textures": [{"name": ODD, "maps": material}, tmp_path / "<b>.png"], "size": "600x40", "seeds": 4}
    texloom.run(
        job | {"store": tmp_path / "s", "methods": [{"name": "patch"}, {"name": "patch", "quality": "draft"}]}, client
    )
    return texloom.open_store(tmp_path / "s")


def test_a_dataframe_has_a_row_for_each_item_and_a_column_for_each_parameter_and_score(library):
    table = library.to_dataframe()
    assert list(table["state"]) == ["done"] * 8 + ["failed"] * 8
    assert list(table["quality"][:8]) == ["normal"] * 4 + ["draft"] * 4
    assert table.loc[5, ["id", "seed", "width", "height"]].tolist() == [library[5].id, 1, 600, 40]
    assert table.loc[5, list(library[5].scores)].to_dict() == library[5].scores
    assert (table["similarity"].dtype, table["similarity"][8:].isna().all()) == (float, True)
    assert "texture" in texloom.Library("", []).to_dataframe()


def test_a_dataset_is_lazy_and_serves_as_an_exemplar(library):
    dataset = library[0].to_xarray()
    assert dataset.sizes == {"y": 40, "x": 600, "color_channel": 3, "height_channel": 1}
    assert (dataset["height"].attrs["space"], dataset.attrs["id"]) == ("data", library[0].id)
    for name, pixels in library[0].maps.items():
        assert dataset[name].chunks
        assert np.array_equal(dataset[name].values, pixels.compute())
    assert texloom.synthesize(dataset, 32)["height"].shape == (32, 32, 1)
    with pytest.raises(texloom.RequestError, match="is failed"):
        library[-1].to_xarray()


def test_a_missing_extra_is_named(library, monkeypatch):
    for name, call in (("pandas", library.to_dataframe), ("xarray", library[0].to_xarray)):
        monkeypatch.setitem(sys.modules, name, None)
        with pytest.raises(texloom.RequestError, match=rf"pip install '\.\[{name}\]'"):
            call()


def test_a_notebook_gets_pictures_and_names_as_text(library, tmp_path):
    pages = [each._repr_html_() for each in (library, library[0], library[-1])]
    assert [page.encode().count(b"<img") for page in pages] == [8, 2, 0]
    assert ["&lt;img src=x" in page for page in pages] == [True, True, False]
    assert ("and 4 more" in pages[0], "<b>.png" in "".join(pages), "Traceback" in pages[2]) == (True, False, True)
    picture = Image.open(io.BytesIO(base64.b64decode(re.search(r'base64,([^"]+)', pages[1])[1])))
    assert picture.size == (256, 17)
    assert np.asarray(picture).mean() == pytest.approx(library[0].maps["color"].mean().compute(), abs=4)
    (tmp_path / "s" / "outputs" / library[0].id / "color/1/c/0/0/0").unlink()
    assert "is missing" in library._repr_html_()
