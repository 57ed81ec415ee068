"""File names that are valid on every system, from templates and from users' own text."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import PurePosixPath
from typing import Any

from texloom.algorithms.core.digest import digest_of
from texloom.jobfile.template import Template
from texloom.pipeline.images import IMAGE_SUFFIXES

# In bytes. With these, a default path has less than the 260 characters that Windows allows.
_LONGEST_TEXTURE, _LONGEST_PARAMS, _LONGEST_REPEAT = 40, 48, 64
_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)", re.IGNORECASE)


class Namer:
    """Names the files of catalogue entries. `textures` are all the names that have to be told apart."""

    def __init__(self, template: Template | None, textures: Iterable[str]) -> None:
        self._template = template
        self._names_maps = template is not None and template.has("map")
        alike = defaultdict(set)
        for name in textures:
            alike[folded(_label(name, _LONGEST_TEXTURE))].add(name)
        self._labels = {
            name: _label(name, _LONGEST_TEXTURE) + (_mark(name) if len(names) > 1 else "")
            for names in alike.values()
            for name in names
        }

    def stem(self, entry: Mapping[str, Any], suffix: str = "", is_material: bool = False) -> str:
        """The path of one map, less its extension. A material gets a folder, unless the template places each map."""
        width, height = entry["size"]
        params = "_".join(f"{key}-{_value(value)}" for key, value in sorted(entry["params"].items()))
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
        return "/".join(f"_{part}" if _DEVICE.match(part) else part for part in parts)


def folded(name: str) -> str:
    """The same for all the names that some disk takes as one."""
    return unicodedata.normalize("NFC", name.upper().casefold())


def _value(value: Any) -> str:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return PurePosixPath(text).stem if text.lower().endswith(IMAGE_SUFFIXES) else text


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
