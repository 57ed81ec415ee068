import pytest

from support.materials import touch_files
from texloom.pipeline.exemplars.folders import recognise

VENDORS = {
    "Metal032_1K-JPG_{}.jpg": "Color=color NormalGL=normal_gl NormalDX=normal_dx Roughness=roughness Opacity=opacity "
    "Displacement=height AmbientOcclusion=ao Metalness=metalness",
    "rough_metal_{}_1k.png": "diff=color nor_gl=normal_gl rough=roughness disp=height ao=ao arm=arm",
    "wood_rough_{}_4k.png": "col=color nor_dx=normal_dx ao=ao",
    "rusty_metal_{}.png": "albedo=color roughness=roughness normal=normal",
    "xyzab_2K_{}.JPG": "Albedo=color Normal_LOD0=normal Bump=bump Displacement=height Gloss=gloss Metalness=metalness",
    "Mat_{}.tga": "Base_Color=color Normal_OpenGL=normal_gl Mixed_AO=ao OcclusionRoughnessMetallic=arm Height=height",
    "BRICK_{}.PNG": "BASECOLOR=color NORMALGL=normal_gl AMBIENTOCCLUSION=ao",
    "T_Rock_{}.tga": "D=color N=normal ORM=arm",
    "T_Rock_01_{}.png": "BC=color R=roughness",
    "rock_{}.png": "d=color n=normal",
    "Tiles01_{}_3K_METALNESS.jpg": "COL_VAR1=color NRM=normal METALNESS=metalness",
    "Stone{}.png": "Albedo=color NormalMap=normal",
    "石 é [2] {}.png": "base color=color height=height",
    "{}.png": "color=color normal=normal roughness=roughness",
    "Brick{}.png": "=color _Normal=normal",
}


@pytest.mark.parametrize("template", VENDORS)
def test_vendors_names(tmp_path, template):
    expected = {name: template.format(word) for word, name in _pairs(VENDORS[template])}
    litter = ["notes.txt", "preview.png"]
    found = recognise(touch_files(tmp_path, [*expected.values(), *litter, "._a_Color.png"]))
    assert {name: path.name for name, path in found.maps.items()} == expected
    assert sorted(found.skipped) == litter


def _pairs(text):
    return [pair.replace("~", " ").split("=") for pair in text.replace("base color", "base~color").split()]


@pytest.mark.parametrize(
    "names",
    [
        "red_color.png wall_height.jpg a_n.png",
        "wall_a.jpg wall_b.jpg wall_c.jpg wall_d.jpg wall_e.jpg wall_n.jpg",
        "wall_n.jpg wall_e.jpg wall_s.jpg wall_w.jpg",
        "metal_01.jpg color_02.jpg rough_03.jpg",
        "metal.png rough.png",
        "brick_color_1.png brick_color_2.png",
        "wall.jpg wall_height.jpg",
        "wall_color.png wall_normal.png wood/a.png stone/a.png",
        "a.png b.png c.png wall_color.png wall_rough.png",
    ],
)
def test_photographs_are_no_material(tmp_path, names):
    assert recognise(touch_files(tmp_path, names.split())) is None


@pytest.mark.parametrize(
    ("names", "named"),
    [
        ("a_Color.png a_Normal.png b_Color.png b_Normal.png", "2 materials"),
        ("a_Color.png a_Normal.png b_Color.png", "b_Color.png"),
        ("a_Color.png a_Albedo.png a_Normal.png", "a_Albedo.png and a_Color.png"),
        ("a_Color.png a_Color.jpg a_Normal.png", "a_Color.jpg and a_Color.png"),
        ("a_diff_1k.png a_disp_1k.png a_disp_2k.png", "a_disp_2k.png"),
    ],
)
def test_ambiguous_folders(tmp_path, names, named):
    assert named in recognise(touch_files(tmp_path, names.split())).problem


@pytest.mark.parametrize("pair", [("a_Displacement.exr", "a_Displacement.jpg"), ("a_DISP16.tif", "a_DISP.jpg")])
def test_the_deeper_of_two_copies_is_taken(tmp_path, pair):
    found = recognise(touch_files(tmp_path, ["a_Albedo.jpg", *pair]))
    assert (found.maps["height"].name, *found.skipped) == pair


def test_a_download_with_its_maps_in_a_subfolder(tmp_path):
    touch_files(tmp_path, ["a_1k.blend", "textures/a_diff_1k.jpg", "textures/a_disp_1k.png"])
    assert list(recognise(tmp_path).maps) == ["color", "height"]
