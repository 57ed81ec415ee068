import pytest

from support.materials import touch_files
from texloom.pipeline.exemplars.folders import is_material, recognise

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
    "Poliigon_Wall_8320_{}.jpg": "BaseColor=color Normal=normal Metallic=metalness ORM=arm Displacement=height",
    "TexturesCom_Wall_Brick5_2.5x2.5_1K_{}.tif": "albedo=color normal=normal height=height ao=ao alpha=opacity",
    "Brick_wall_02_2K_{}.png": "Base_Color=color Normal=normal AO=ao Height=height",
    "wall_{}.bmp": "diffuseOriginal=color normal=normal smoothness=gloss metallic=metalness",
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
    ("name", "taken", "other"),
    [
        ("color", "a_Albedo.jpg", "a_Diffuse.png"),
        ("color", "a_Color.png", "a_Color.jpg"),
        ("color", "a_COL_VAR1_2K.jpg", "a_COL_VAR2_2K.jpg"),
        ("color", "a_COL_2K_METALNESS.jpg", "a_COL_2K_SPECULAR.jpg"),
        ("color", "a_diffuse.jpg", "a_diffuseOriginal.png"),
        ("height", "a_disp_2k.jpg", "a_disp_1k.png"),
        ("height", "a_height.jpg", "a_h.png"),
    ],
)
def test_one_of_several_candidates_is_taken_and_the_other_named(tmp_path, name, taken, other):
    found = recognise(touch_files(tmp_path, [taken, other, "a_Normal.png", "a_AO.png"]))
    assert (found.maps[name].name, found.skipped) == (taken, (other,))
    assert [note.split()[0] for note in found.notes] == [other]


def test_unknown_suffixes_are_carried_but_not_previews(tmp_path):
    carried = {"edge": "cube_edge_2k.png", "sheen_color": "cube_SheenColor.png", "coat_normal": "cube_coat_normal.png"}
    skipped = ["cube.png", "cube_Flat.jpg", "cube_Preview1.png", "cubes.jpg"]
    found = recognise(touch_files(tmp_path, ["cube_Color.png", "cube_Normal.png", *carried.values(), *skipped]))
    assert ({name: path.name for name, path in found.carried.items()}, list(found.skipped)) == (carried, skipped)


def test_a_download_sorted_by_workflow_and_resolution(tmp_path):
    def files(size):
        return [f"REGULAR/{size}/B01_{word}_{size}.jpg" for word in ("COL", "NRM")]

    assert is_material(touch_files(tmp_path, ["Previews/B01_Sphere.png", *files("2K")]))
    assert not is_material(touch_files(tmp_path, files("16K")))  # a job makes both
    found = recognise(tmp_path)
    assert found.maps["color"].name == "B01_COL_16K.jpg" and "2K is left out" in found.notes[0]


@pytest.mark.parametrize("pair", [("a_Displacement.exr", "a_Displacement.jpg"), ("a_DISP16.tif", "a_DISP.jpg")])
def test_the_deeper_of_two_copies_is_taken(tmp_path, pair):
    found = recognise(touch_files(tmp_path, ["a_Albedo.jpg", *pair]))
    assert (found.maps["height"].name, *found.skipped) == pair


def test_a_download_with_its_maps_in_a_subfolder(tmp_path):
    touch_files(tmp_path, ["a_1k.blend", "textures/a_diff_1k.jpg", "textures/a_disp_1k.png"])
    assert list(recognise(tmp_path).maps) == ["color", "height"]
