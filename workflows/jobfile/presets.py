"""What each engine expects of a material's files. docs/engines.md gives the sources."""

from dataclasses import dataclass
from typing import Any

from texloom.algorithms.core.errors import RequestError, unknown
from texloom.jobfile.packing import Pack, parse_channels
from texloom.jobfile.tables import text_of

_ORM = parse_channels("ao, roughness, metalness")


@dataclass(frozen=True)
class Preset:
    title: str
    suffixes: dict[str, str]  # by the map's name
    pack: Pack
    formats: tuple[str, ...]  # those that it imports
    loaders: tuple[str, ...] = ("mtlx",)  # the material files, by extension
    normal: str = "normal_gl"
    roughness: float = 0.5  # of the engine's own default material
    prefix: str = ""
    material_prefix: str = ""
    deep_color: bool = True  # whether it takes 16-bit colour as sRGB

    def suffix(self, name: str) -> str:
        """A map that the engine has no name for is named in the style of the others."""
        own = name.title().replace("_", "") if self.pack.suffix[0].isupper() else name
        return self.suffixes.get(name, own)


PRESETS = {
    "unreal": Preset(
        "Unreal",
        {"color": "BC", "normal": "N", "height": "H", "emission": "E"},
        Pack("ORM", _ORM),
        ("png", "tga", "jpg", "exr", "tiff"),
        normal="normal_dx",
        prefix="T_",
        material_prefix="M_",
        deep_color=False,
    ),
    "unity": Preset(
        "Unity",
        {"color": "BaseMap"},
        Pack("MaskMap", parse_channels("metalness, ao, 1, 1-roughness")),
        ("png", "tga", "jpg", "exr", "tiff", "dds"),
    ),
    "godot": Preset(
        "Godot",
        {"color": "albedo"},
        Pack("orm", _ORM),
        ("png", "tga", "jpg", "exr", "webp", "dds"),
        ("tres", "mtlx"),
        roughness=1.0,
    ),
    "gltf": Preset(
        "glTF",
        {"color": "baseColor", "emission": "emissive"},
        Pack("orm", _ORM),
        ("png", "jpg"),
        ("gltf", "mtlx"),
        roughness=1.0,
    ),
}


def parse_preset(value: Any, format: str) -> Preset:
    if (name := text_of(value).strip().lower()) not in PRESETS:
        raise unknown("preset", str(value), PRESETS)
    preset = PRESETS[name]
    if "gltf" in preset.loaders and format not in preset.formats:
        raise RequestError(f"glTF holds only PNG and JPEG, and the format is {format}. Choose png or jpg.")
    return preset
