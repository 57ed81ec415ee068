import logging

import numpy as np
import pytest

import texloom
from support.materials import touch_files, write_files
from support.textures import blobs
from texloom.api.arguments import Arguments


@pytest.fixture
def flat(tmp_path):
    names = ["a_Color.png", "a_Height.png", "a_Preview.png", "b_Color.png", "b_Albedo.png", "b_Height.png"]
    folder = write_files(tmp_path / "flat", {name: blobs(32, 32, seed) for seed, name in enumerate(names)})
    return touch_files(folder, ["licence.txt"])


def test_a_job_groups_a_flat_folder_and_names_the_rest(flat, caplog):
    for name in ("self", "self.png"):
        (flat / name).symlink_to(name)
    with caplog.at_level(logging.INFO, "texloom"):
        plan = texloom.plan({"store": flat.parent / "s.zarr", "textures": flat, "size": 32})
    assert [(each["name"], each["failed"]) for each in plan["textures"]] == [("a", 0), ("b", 0), ("self", 1)]
    assert plan["left_out"] == {str(flat / "licence.txt"): "not an image", str(flat / "self"): "a broken link"}
    assert all(name in caplog.text for name in ("a_Preview.png", "b_Color.png", "licence.txt"))


def test_one_material_by_its_files_or_by_a_pattern(flat, caplog):
    by_hand = Arguments({"color": flat / "a_Color.png", "height": flat / "a_Height.png"}, "patch", 0, {})
    for exemplar in (sorted(flat.glob("a_*")), f"{flat}/a_*"):
        caplog.clear()
        with caplog.at_level(logging.INFO, "texloom"):
            assert Arguments(exemplar, "patch", 0, {}).texture.digest == by_hand.texture.digest
        assert "a_Preview.png" in caplog.text
    assert np.array_equal(by_hand.texture.maps["color"].pixels, blobs(32, 32, 0))
