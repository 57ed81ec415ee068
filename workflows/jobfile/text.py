"""A job file's bytes as a table. It is TOML, read the way people type and save it."""

import codecs
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from texloom.algorithms.core.errors import RequestError

_LARGEST = 64 * 2**20
_BOMS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
_TOKEN = re.compile(
    r"""
    ' {3} .*? ' {3} | " {3} .*? " {3} | ' [^'\n]* ' | \# [^\n]*
    | " (?: \\[^\n] | [^"\\\n] )* " (?= [ \t]* [,\]}\#=\n] )  # a string as TOML reads it
    | " [^"\n]* "  # or else a folder that ends in a backslash
    """,
    re.DOTALL | re.VERBOSE,
)
_ESCAPE = re.compile(r'\\(?:[\\"](?!$)|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})|(\\)')
_BARE_WORDS = re.compile(r"""(\s*[\w-]+\s*=\s*)(\[?)([^"'\[\]{}#=]+?)(\]?)(\s*(?:#.*)?)""")
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u00a0\u202f\u2212", '"""\'\'  -', "\u200b\ufeff")


def read_table(path: Path) -> dict[str, Any]:
    text = read_text(path, "the job file")
    if "\0" in text:
        raise RequestError(f"{path} is not a text file. A job is written in TOML; see docs/jobs.md.")
    lines = re.sub(r"\r\n?", "\n", text).rstrip("\x1a").split("\n")
    first_faults: dict[int, tuple[str, str]] = {}
    while True:
        try:
            return tomllib.loads(_TOKEN.sub(_keep_backslashes, "\n".join(lines) + "\n"))
        except tomllib.TOMLDecodeError as error:
            at = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
            number = int(at[1]) if at and at[1] else len("\n".join(lines).rstrip().split("\n"))
            number = min(number, len(lines))
            cause = str(error)[: at.start() if at else None].replace(
                "Cannot overwrite a value", "This key is set twice"
            )
            cause, typed = first_faults.setdefault(number, (cause, lines[number - 1].strip()))
            if (mended := _mend(lines[number - 1])) == lines[number - 1]:
                raise RequestError(
                    f"{path}, line {number}: {cause}: {typed[:200]!r}. Correct the TOML there."
                ) from None
            lines[number - 1] = mended


def read_text(path: Path, what: str) -> str:
    """In whichever encoding an editor or a shell saved it."""
    try:
        with path.open("rb") as file:
            return _decode(file.read(_LARGEST))
    except OSError as error:
        raise RequestError(f"cannot read {what} {path}: {error.strerror}. Check the path.") from None


def _decode(data: bytes) -> str:
    encoding = next((name for bom, name in _BOMS.items() if data.startswith(bom)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _keep_backslashes(token: re.Match[str]) -> str:
    r"""In "photos\new\tiles.png" a backslash separates folders: no job has a use for a tab or a newline."""
    text = token[0]
    if not text.startswith('"') or text.startswith('"""'):
        return text
    body = text[1:-1].replace("\\\\", "\0")
    return (
        '"' + _ESCAPE.sub(lambda found: "\\\\" if found[1] else found[0], body + " ")[:-1].replace("\0", "\\\\") + '"'
    )


def _mend(line: str) -> str:
    """A line that TOML refuses, as it was surely meant: with plain quotes and spaces, or with its bare words quoted."""
    if (plain := line.translate(_TYPOGRAPHY)) != line:
        return plain
    bare = _BARE_WORDS.fullmatch(line)
    if not bare or not bare[3].strip() or bool(bare[2]) != bool(bare[4]) or ("," in bare[3] and not bare[2]):
        return line  # without brackets, "0,5" may be a decimal or a list
    words = ", ".join(json.dumps(word.strip(), ensure_ascii=False) for word in bare[3].split(",") if word.strip())
    return f"{bare[1]}{bare[2]}{words}{bare[4]}{bare[5]}"
