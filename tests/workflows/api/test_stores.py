"""The calls on a store give what their commands print."""

import pytest

import texloom
from support import commands
from support.commands import write_job


@pytest.fixture
def store(trial, photos, client):
    texloom.run(write_job(photos, seeds=2, method="trial"), client)
    return photos / "library.zarr"


def test_export(store, photos):
    first = texloom.export(store, photos / "out", format="tiff", seed=[1], texture="blobs")
    assert (first["written"], len(list(photos.glob("out/blobs*seed1*.tiff")))) == (1, 1)
    assert texloom.export(store, photos / "out", format="tiff", seed=1, texture="blobs") == (
        commands.texloom("export", store, photos / "out", "--format=tiff", "--seed=1", "--texture=blobs", "--json").json
    )


def test_verify(store):
    assert texloom.verify(store) == {"checked": 4, "damaged": 0, "repaired": 0, "faults": {}, "errors": {}}
    item = texloom.open_store(store)[0]
    (store / f"outputs/{item.id}/color/0/c/0/0/0").unlink()
    found, result = texloom.verify(store), commands.texloom("verify", store, "--json")
    assert (result.code, result.json) == (1, found)
    assert (found["damaged"], found["repaired"], list(found["faults"])) == (1, 0, [f"outputs/{item.id}"])
    assert texloom.verify(store, repair=True) == found | {"repaired": 1}
    assert texloom.verify(store)["damaged"] == 0


def test_report(store, photos):
    result = texloom.report(store, photos / "site", detail=512)
    assert result == {"page": str(photos / "site" / "index.html"), "items": 4, "written": 6, "damaged": 0}
    assert texloom.report(store, photos / "site")["written"] == 0


def test_wrong_arguments_are_named(store, photos):
    for call, message in (
        (lambda: texloom.export(store, photos / "out", fromat="png"), "Did you mean 'format'"),
        (lambda: texloom.export(store, None), "folder: None is not a path"),
        (lambda: texloom.report(store, 3), "folder: 3 is not a path"),
        (lambda: texloom.verify(texloom.open_store(store)), "store: Library.* is not a path"),
        (lambda: texloom.verify(photos / "nothing"), "there is no store"),
    ):
        with pytest.raises(texloom.RequestError, match=message):
            call()
