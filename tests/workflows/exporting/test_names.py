import re
from pathlib import PureWindowsPath

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from texloom import RequestError
from texloom.exporting.files import Claims
from texloom.exporting.names import Namer, folded
from texloom.jobfile.presets import PRESETS
from texloom.jobfile.template import Template

AWKWARD = list('aAé石ß0_+-. ~/\\:*?{}"\n\0\u0301\u202e')


def entry(texture="brick", **others):
    plain = {"method": "patch", "params": {}, "size": [64, 32], "seed": 3, "id": "0123456789abcdef"}
    return {"texture": texture, **plain, **others}


def test_the_default_name_reads_as_the_request():
    params = {"window": "5x11", "flips": True, "start": "/home/me/dunes.png"}
    stem = Namer(None, ["walls/Béton 石"]).stem(entry("walls/Béton 石", params=params))
    assert stem == "walls-Béton-石_patch_flips-true_start-dunes_window-5x11_64x32_seed3_01234567"


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.sets(st.text(AWKWARD, min_size=1, max_size=80), min_size=1, max_size=4), st.sampled_from([None, "{texture}"]))
@example({"Brick", "brick", "a/b", "a b", "a-b", "é", "e\u0301"}, None)
@example({"..", ".", "../x", "/etc", "C:\\x", "CON", "nul.tar", "-rf", "x.", "\udcff"}, "{texture}")
@example({"石" * 80 + "a", "石" * 80 + "b"}, None)
def test_any_texture_names_give_distinct_short_paths_that_windows_takes(names, template):
    namer = Namer(template and Template.parse(template, "png"), names)
    longest = {"method": "portilla-simoncelli", "params": {"omit": "x" * 99}, "size": [2**20] * 2, "seed": 2**63}
    paths = [namer.stem(entry(name, **longest), "_AmbientOcclusion", True) + ".tiff" for name in names]
    assert len(set(map(folded, paths))) == len(names)
    for path in paths:
        assert len(path.encode()) < 260
        assert template or path.endswith("_01234567_AmbientOcclusion.tiff")
        assert len(PureWindowsPath(path).parts) == 2
        for part in path.split("/"):
            assert not re.search(r'[<>:"\\|?*\x00-\x1f]|^[.-]|[. ]$', part)
            assert part.split(".")[0].upper() not in ("CON", "NUL")


@pytest.mark.parametrize(
    ("template", "message"),
    [
        *((text, "would leave") for text in ("/tmp/{id}", "a/../../{id}", r"..\{id}", "~/{id}")),
        *((text, "only plain fields") for text in ("{seed:04d}", "{id!r}", "{id.upper}", "{id[0]}", "{}", "{0}")),
        *((text, "Windows forbids") for text in ("C:/{id}", "{id}?")),
        *((text, "Rename that part") for text in ("a//{id}", "{id}/", "a./{id}", ".{id}")),
        ("{textur}", "Did you mean 'texture'"),
        ("{id", "unpaired brace"),
        ("{id}.jpg", "the format is png"),
    ],
)
def test_wrong_templates(template, message):
    with pytest.raises(RequestError, match=message):
        Template.parse(template, "png")


@pytest.mark.parametrize("second", ["WALL.png", "wall.png/a.png"])
def test_paths_clash_as_on_a_disk_that_ignores_case(second):
    claims = Claims()
    claims.claim("Wall.png", entry())
    with pytest.raises(RequestError):
        claims.claim(second, entry(seed=4))


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("Tiles014D_1K-JPG", "Tiles014D"),
        ("river_pebbles_16k", "river_pebbles"),
        ("T_Rock4K_wet", "Rock_wet"),
        ("TCom_Wall_2.5x2.5_512", "TCom_Wall_2-5x2-5"),
        ("2K/moss 2048x1024px", "moss"),
        ("Bricks1024_2knots", "Bricks1024_2knots"),
    ],
)
def test_a_preset_drops_the_vendors_resolution(name, label):
    namer = Namer(Template.parse("{texture}_{map}", "png"), [name], PRESETS["unreal"])
    assert namer.stem(entry(name), "_BC", True) == f"T_{label}_BC"
