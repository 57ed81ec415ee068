"""The command, or the job file, that makes one item again."""

import os
import re
import shlex
from pathlib import PurePath
from typing import Any

from texloom.algorithms.core.parameters import specs
from texloom.pipeline.exemplars.materials import ARRAY
from texloom.pipeline.images import IMAGE_SUFFIXES
from texloom.pipeline.store.catalogue import StoredItem
from texloom.pipeline.store.records import Entry, Record, TextureFacts
from texloom.pipeline.synthesis.operation import EXTEND, FILL, SYNTH, Operation

_UNTYPABLE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")  # a clipboard or a terminal would change them
_PICTURE_FLAGS = {"hole": "--mask", "guide": "--guide", "labels": "--labels"}
_MASK_FLAGS = {SYNTH: "--mask", FILL: "--source-mask"}
_AXES = {True: "xy", False: "none", "x": "x", "y": "y"}


def remake(listed: StoredItem) -> Record:
    """`command` for a POSIX shell; with a `job` to save as `file` first, where no single command can say it all."""
    entry, source = listed.entry, listed.source
    stem = re.sub(r"\W+", "-", entry["texture"]).strip("-")[:40] or "texture"
    name = "-".join(filter(None, (stem, entry["method"], str(entry["seed"]), (entry["id"] or "")[:8])))
    inputs = [*entry["params"].values(), *source.get("maps", {}).values(), source.get("mask")]
    if ARRAY in inputs or not (source.get("paths") or source.get("maps")):
        return {}
    format, operation = _lossless_format(listed), entry["params"].get("operation", SYNTH)
    if source["maps"] or (source["mask"] and operation not in _MASK_FLAGS):
        export = ["texloom", "export", f"{name}.zarr", name, "--format", format]
        command = f"{shell(['texloom', 'run', f'{name}.toml'])} && {shell(export)}"
        return {"command": command, "file": f"{name}.toml", "job": _job(entry, source, f"{name}.zarr")}
    words = ["texloom", operation, *source["paths"], "--method", entry["method"]]
    for key, value in _parameters(entry).items():
        words += ["-p", f"{key}={text_of(value)}"]
    for key, flag in _PICTURE_FLAGS.items():
        words += [flag, entry["params"][key]] if entry["params"].get(key) else []
    words += [_MASK_FLAGS[operation], source["mask"]] if source["mask"] else []
    words += ["--size", _size(entry)] if operation in (SYNTH, EXTEND) else []
    words += ["--seed", str(entry["seed"])]
    if entry["wrap"] != (operation != FILL):
        words += ["--wrap", _AXES[entry["wrap"]]]
    is_material = source.get("is_material", PurePath(source["paths"][0]).suffix.lower() not in IMAGE_SUFFIXES)
    words += ["--format", format, "-o", name] if is_material else ["-o", f"{name}.{format}"]
    return {"command": shell(words)}


def text_of(value: Any) -> str:
    """A parameter's value as users type it."""
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _parameters(entry: Entry) -> Record:
    """Without the operation and its pictures, which have flags and keys of their own."""
    return {key: value for key, value in entry["params"].items() if key not in specs(Operation)}


def _size(entry: Entry) -> str:
    """A size in per cent is unknown if the texture could not be read."""
    return "x".join(map(str, entry["size"])) if all(entry["size"]) else "same"


def _lossless_format(listed: StoredItem) -> str:
    layouts = listed.output.provenance["maps"].values() if listed.output else ()
    return "png" if all(layout["dtype"] in ("uint8", "uint16") for layout in layouts) else "tiff"


def shell(words: list[str]) -> str:
    def by_bytes(word: str) -> str:
        plain = range(32, 127)
        return "".join(chr(b) if b in plain and b not in b"\\'!" else f"\\{b:03o}" for b in os.fsencode(word))

    return " ".join(f"$'{by_bytes(word)}'" if _UNTYPABLE.search(word) else shlex.quote(word) for word in words)


def _job(entry: Entry, source: TextureFacts, store: str) -> str:
    def lines(table: Record) -> list[str]:
        return [f"{key} = {_toml(value)}" for key, value in table.items() if value is not None]

    params, paths = entry["params"], source["paths"]
    job = lines({"store": store, "size": _size(entry), "seeds": [entry["seed"]], "wrap": entry["wrap"]})
    job += lines({"operation": params.get("operation"), "guides": params.get("guide")})
    job += ["", "[[textures]]", *lines({"name": entry["texture"], "path": paths or None, "mask": source["mask"]})]
    job += lines({key: params.get(key) for key in ("hole", "labels")})
    job += lines({f"maps.{_toml(name)}": path for name, path in source["maps"].items()})
    return "\n".join([*job, "", "[[methods]]", *lines({"name": entry["method"], **_parameters(entry)}), ""])


def _toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if not isinstance(value, str):
        return str(value).lower()
    # By number, since a job file takes the other escapes for a Windows path's backslashes.
    return '"' + re.sub(r'["\\\x00-\x1f\x7f]', lambda found: f"\\u{ord(found[0]):04x}", value) + '"'
