import unicodedata
from pathlib import Path

import pytest

from support.materials import touch_files
from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.exemplars.finding import MAX_DEPTH, find_textures, name_textures, typed_path

DECOMPOSED = unicodedata.normalize("NFD", "é")
PHOTOS = ["photos/A.PNG", "photos/b[1].png", "photos/b1.png", f"photos/{DECOMPOSED}.jpg", "photos/[old]/c.png"]
LITTER = ["photos/._A.PNG", "photos/.cache/d.png", "photos/notes.txt", "photos/lib/zarr.json", "photos/lib/e.png"]


@pytest.fixture
def base(tmp_path):
    return touch_files(tmp_path / "job [2]", [*PHOTOS, *LITTER, "mats/Wood/w_Color.png", "mats/Wood/w_Normal.png"])


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("photos", PHOTOS),
        ("photos/*", PHOTOS),
        ("photos\\*.png", PHOTOS[:3]),
        ("photos/**/*.png", [*PHOTOS[:3], PHOTOS[4]]),
        ("photos/b[1].png", [PHOTOS[1]]),
        ("photos/b[0-9].png", [PHOTOS[2]]),
        ("photos/[old]/*.png", [PHOTOS[4]]),
        ("photos/é.jpg", [PHOTOS[3]]),
        ("photos/é*", [PHOTOS[3]]),
        ("photos/A.png", [PHOTOS[0]]),
        ("mats", ["mats/Wood"]),
        ("mats\\Wood\\", ["mats/Wood"]),
        ("mats/**/*", ["mats/Wood"]),
        ("mats/*/*_Color.png", ["mats/Wood/w_Color.png"]),
        (".", [*PHOTOS, "mats/Wood"]),
        ("~/mats/*", ["mats/Wood"]),
    ],
)
def test_patterns(base, monkeypatch, pattern, expected):
    monkeypatch.setenv("HOME", str(base))
    assert find_textures(pattern, base) == sorted(base / name for name in expected)


def test_an_absolute_pattern_and_a_loop_of_links(base):
    (base / "mats/again").symlink_to(base / "mats")
    assert find_textures(f"{base}/ma*", Path("elsewhere")) == [base / "mats/Wood"]


@pytest.mark.parametrize("pattern", ["photos/*.tga", "gone.png", "photos/lib", "", "x" * 300, "a\0", "~nobody0/a"])
def test_matching_nothing(base, pattern):
    with pytest.raises(RequestError):
        find_textures(pattern, base)


def test_a_typed_path_need_not_exist(base):
    assert typed_path("out\\new.zarr", base) == base / "out/new.zarr"


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        ("x/a/brick.png x/b/brick.png x/b/moss.png", "a/brick b/brick moss"),
        ("a/brick.png a/brick.jpg", "brick.png brick.jpg"),
        ("x/a/b.png y/a/b.png z/c/b.png", "x/a/b y/a/b c/b"),
        ("a/b.png a/b.png", "b b"),
        ("a/B.png a/b.png", "B.png b.png~2"),
    ],
)
def test_names_are_as_short_as_keeps_them_apart(tmp_path, paths, names):
    assert name_textures([tmp_path / path for path in paths.split()]) == names.split()


def test_a_folder_keeps_the_dot_in_its_name(tmp_path):
    assert name_textures([touch_files(tmp_path / "Wood.v2", ["a"])]) == ["Wood.v2"]


FLAT = {
    "Brick": "Brick_1K-JPG_Color.jpg Brick_1K-JPG_NormalGL.jpg Brick_1K-JPG_edge.jpg",
    "Brick_Old": "Brick_Old_diff_2k.png Brick_Old_disp_2k.png",
    "Brick_New_Color": "Brick_New_Color.jpg",
    "Brick02": "Brick02.jpg",
    "ice_cube": "ice_cube.jpg",
    "tile.v2_1": "tile.v2_color_1.png tile.v2_normal_1.png",
    "tile.v2_2": "tile.v2_color_2.png tile.v2_normal_2.png",
}


@pytest.mark.parametrize("pattern", ["flat", "flat/*", "**/*", "."])
def test_a_flat_folder_is_grouped_by_name(tmp_path, pattern):
    touch_files(tmp_path / "flat", [*" ".join(FLAT.values()).split(), "Brick.png", "a.txt", ".nfs000000012a.png"])
    found = find_textures(pattern, tmp_path, left_out := {})
    files = [" ".join(path.name for path in getattr(each, "paths", [each])) for each in found]
    assert dict(zip(name_textures(found), files, strict=True)) == FLAT
    assert (found[0].skipped, left_out) == (("Brick.png",), {tmp_path / "flat/a.txt": "not an image"})


@pytest.mark.parametrize("pattern", [".", "**/*.png", "**/**/**/*.png"])
def test_depth_has_a_limit(tmp_path, pattern):
    touch_files(tmp_path, ["d/" * MAX_DEPTH + "a.png", "d/" * (MAX_DEPTH + 3) + "b.png"])
    found = find_textures(pattern, tmp_path, left_out := {})
    assert [path.name for path in found] == ["a.png"]
    assert left_out == {tmp_path / ("d/" * (MAX_DEPTH + 1)): f"over {MAX_DEPTH} folders deep"}
