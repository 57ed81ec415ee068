"""The template that names an export's files."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath
from string import Formatter

from texloom.algorithms.core.errors import RequestError, unknown
from texloom.pipeline.images import IMAGE_SUFFIXES, format_of

FIELDS = ("texture", "method", "params", "size", "width", "height", "seed", "id", "map")
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f\x7f]')


@dataclass(frozen=True)
class Template:
    """A relative path without its extension, with {fields} in it."""

    text: str

    @classmethod
    def parse(cls, typed: str, format: str) -> "Template":
        text = typed.strip().replace("\\", "/")
        try:
            pieces = list(Formatter().parse(text))
        except ValueError:
            raise RequestError(f"{typed!r} has an unpaired brace. Write fields like {{texture}}_{{seed}}.") from None
        for literal, field, spec, conversion in pieces:
            if spec or conversion or not (field is None or field.isidentifier()):
                raise RequestError(f"{typed!r} may hold only plain fields, like {{seed}}: {', '.join(FIELDS)}.")
            if field is not None and field not in FIELDS:
                raise unknown("field", field, FIELDS)
            if found := _FORBIDDEN.search(literal):
                raise RequestError(f"{typed!r} holds {found[0]!r}, which Windows forbids in a name. Remove it.")
        if (suffix := PurePosixPath(text).suffix).lower() in IMAGE_SUFFIXES:
            if suffix.lower() == ".bmp" or format_of(suffix) != format:
                raise RequestError(f"{typed!r} ends in {suffix}, but the format is {format}. Leave the extension out.")
            text = text.removesuffix(suffix)
        if text.startswith(("/", "~")) or ".." in text.split("/"):
            raise RequestError(f"{typed!r} would leave the export's folder. Give a path inside it.")
        if any(not part or part != part.strip(". ") for part in text.split("/")):
            raise RequestError(
                f"{typed!r} has a part that is empty, or begins or ends with a dot or a space. Rename that part."
            )
        return cls(text)

    def has(self, field: str) -> bool:
        return any(name == field for _, name, _, _ in Formatter().parse(self.text))
