"""The command, or the job file, that makes one item again."""

import os
import re
import shlex
from pathlib import PurePath
from typing import Any

from texloom.pipeline.exemplars.materials import ARRAY
from texloom.pipeline.images import IMAGE_SUFFIXES
from texloom.pipeline.store.catalogue import StoredItem
from texloom.pipeline.store.records import Entry, Record, TextureFacts

_UNTYPABLE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")  # a clipboard or a terminal would change them


def remake(listed: StoredItem) -> Record:
    """`command` for a POSIX shell; with a `job` to save as `file` first, where `synth` cannot name the texture."""
    entry, source = listed.entry, listed.source
    stem = re.sub(r"\W+", "-", entry["texture"]).strip("-")[:40] or "texture"
    name = "-".join(filter(None, (stem, entry["method"], str(entry["seed"]), (entry["id"] or "")[:8])))
    inputs = [*entry["params"].values(), *source.get("maps", {}).values(), source.get("mask")]
    if ARRAY in inputs or not (source.get("paths") or source.get("maps")):
        return {}
    if source["maps"]:
        export = ["texloom", "export", f"{name}.zarr", name, "--format", _lossless_format(listed)]
        command = f"{_shell(['texloom', 'run', f'{name}.toml'])} && {_shell(export)}"
        return {"command": command, "file": f"{name}.toml", "job": _job(entry, source, f"{name}.zarr")}
    is_material = source.get("is_material", PurePath(source["paths"][0]).suffix.lower() not in IMAGE_SUFFIXES)
    words = ["texloom", "synth", *source["paths"], "--method", entry["method"]]
    for key, value in entry["params"].items():
        words += ["-p", f"{key}={text_of(value)}"]
    words += ["--size", _size(entry), "--seed", str(entry["seed"])]
    words += [] if entry["wrap"] else ["--no-wrap"]
    words += ["--mask", source["mask"]] if source["mask"] else []
    return {"command": _shell([*words, "-o", name if is_material else f"{name}.{_lossless_format(listed)}"])}


def text_of(value: Any) -> str:
    """A parameter's value as users type it."""
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _size(entry: Entry) -> str:
    return "x".join(map(str, entry["size"]))


def _lossless_format(listed: StoredItem) -> str:
    layouts = listed.output.provenance["maps"].values() if listed.output else ()
    return "tiff" if any(layout["dtype"].startswith("float") for layout in layouts) else "png"


def _shell(words: list[str]) -> str:
    def by_bytes(word: str) -> str:
        plain = range(32, 127)
        return "".join(chr(b) if b in plain and b not in b"\\'!" else f"\\{b:03o}" for b in os.fsencode(word))

    return " ".join(f"$'{by_bytes(word)}'" if _UNTYPABLE.search(word) else shlex.quote(word) for word in words)


def _job(entry: Entry, source: TextureFacts, store: str) -> str:
    def lines(table: Record) -> list[str]:
        return [f"{key} = {_toml(value)}" for key, value in table.items() if value is not None]

    job = lines({"store": store, "size": _size(entry), "seeds": [entry["seed"]], "wrap": entry["wrap"]})
    job += ["", "[[textures]]", *lines({"name": entry["texture"], "mask": source["mask"]})]
    job += lines({f"maps.{_toml(name)}": path for name, path in source["maps"].items()})
    return "\n".join([*job, "", "[[methods]]", *lines({"name": entry["method"], **entry["params"]}), ""])


def _toml(value: Any) -> str:
    if not isinstance(value, str):
        return str(value).lower()
    # By number, since a job file takes the other escapes for a Windows path's backslashes.
    return '"' + re.sub(r'["\\\x00-\x1f\x7f]', lambda found: f"\\u{ord(found[0]):04x}", value) + '"'
