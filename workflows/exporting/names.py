"""File names that are valid on every system, from templates and from users' own text."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import PurePosixPath
from typing import Any

from texloom.algorithms.core.digest import digest_of
from texloom.jobfile.presets import Preset
from texloom.jobfile.template import Template
from texloom.pipeline.images import IMAGE_SUFFIXES

# In bytes. With these, a default path has less than the 260 characters that Windows allows.
_LONGEST_TEXTURE, _LONGEST_PARAMS, _LONGEST_REPEAT = 40, 48, 64
_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)", re.IGNORECASE)
# "4K", "2048x2048", "2048px", or a bare power of two; and the format that vendors put beside it.
_RESOLUTION = re.compile(
    r"[-_. ]*(?<!\d)(\d\d?(\.5)?[kK](?![a-z])|\d{3,5}[xX\u00d7]\d{3,5}(px)?|\d{3,5} ?px|"
    r"(?<![^\W_])(256|512|1024|2048|4096|8192|16384)(?![^\W_]))(?i:[-_. ](jpe?g|png|tiff?|exr|tga)(?![a-z]))?"
)


class Namer:
    """Names the files of catalogue entries. `textures` are all the names that have to be told apart."""

    def __init__(self, template: Template | None, textures: Iterable[str], preset: Preset | None = None) -> None:
        self._template, self._preset = template, preset
        self._names_maps = self._template is not None and self._template.has("map")
        alike = defaultdict(set)
        for name in textures:
            alike[folded(self._texture_label(name))].add(name)
        self._labels = {
            name: self._texture_label(name) + (_mark(name) if len(names) > 1 else "")
            for names in alike.values()
            for name in names
        }

    def stem(self, entry: Mapping[str, Any], suffix: str = "", is_material: bool = False) -> str:
        """The path of one map, less its extension. A material gets a folder, unless the template places each map."""
        return self._stem(entry, suffix, is_material, self._preset.prefix if self._preset else "")

    def material_stem(self, entry: Mapping[str, Any]) -> str:
        """The path of the files that load the maps, less their extensions."""
        assert self._preset is not None
        return self._stem(entry, "_material" * self._names_maps, True, self._preset.material_prefix)

    def _texture_label(self, name: str) -> str:
        if self._preset:
            name = _RESOLUTION.sub("", name).lstrip("_").removeprefix(self._preset.prefix) or "texture"
        return _label(name, _LONGEST_TEXTURE)

    def _value(self, value: Any) -> str:
        """A picture, such as a guide, is told by its file's name."""
        text = str(value).lower() if isinstance(value, bool) else str(value)
        if text.lower().endswith((*IMAGE_SUFFIXES, ".zarr")):
            return _RESOLUTION.sub("", PurePosixPath(text).stem) if self._preset else PurePosixPath(text).stem
        return text

    def _stem(self, entry: Mapping[str, Any], suffix: str, is_material: bool, prefix: str) -> str:
        width, height = entry["size"]
        params = "_".join(f"{key}-{self._value(value)}" for key, value in sorted(entry["params"].items()))
        fields = {
            "texture": self._labels[entry["texture"]],
            "method": _label(entry["method"], _LONGEST_TEXTURE),
            "params": _label(params or "default", _LONGEST_PARAMS),
            "size": f"{width}x{height}",
            "width": width,
            "height": height,
            "seed": entry["seed"],
            "id": entry["id"][:8],
            "map": suffix.strip("_-. ") or "color",
        }
        default = "{texture}_{method}" + "_{params}" * bool(params) + "_{size}_seed{seed}_{id}"
        parts = (self._template.text if self._template else default).format_map(fields).split("/")
        if not self._names_maps:
            if is_material:
                parts.append(_both_ends(parts[-1], _LONGEST_REPEAT))
            parts[-1] += suffix
        if self._preset and self._preset.prefix:  # Unreal also forbids these in the name of an asset or a folder
            parts = [re.sub(r"[.+~ ]", "-", part) for part in parts]
            parts[-1] = prefix + parts[-1].removeprefix(self._preset.prefix)
        return "/".join(f"_{part}" if _DEVICE.match(part) else part for part in parts)


def folded(name: str) -> str:
    """The same for all the names that some disk takes as one."""
    return unicodedata.normalize("NFC", name.upper().casefold())


def _label(text: str, longest: int) -> str:
    """Letters and digits of any script stay; what a shell, a disk or a spreadsheet might mind becomes a dash."""
    normal = unicodedata.normalize("NFC", text)
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" or c in "_.+" else "-" for c in normal)
    return _shortened(re.sub("-+", "-", kept).strip("-.+") or f"texture{_mark(text)}", longest)


def _shortened(text: str, longest: int) -> str:
    if len(text.encode()) <= longest:
        return text
    return text.encode()[: longest - len(_mark(text))].decode(errors="ignore") + _mark(text)


def _both_ends(text: str, longest: int) -> str:
    """A long name without its middle: the texture leads it, and the seed and id end it."""
    data, half = text.encode(), longest // 2
    return text if len(data) <= longest else (data[:half] + b"~" + data[1 - half :]).decode(errors="ignore")


def _mark(text: str) -> str:
    return f"~{digest_of(text)[:6]}"
