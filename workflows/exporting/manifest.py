"""What an export's folder holds: manifest.json, manifest.csv, and a journal while files are being written."""

import csv
import hashlib
import io
import json
import logging
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.exemplars.finding import real_path
from texloom.pipeline.images.atomic import DRAFTS, write_atomically
from texloom.pipeline.store.records import Record

log = logging.getLogger("texloom")

MANIFESTS = _JSON, _CSV = ("manifest.json", "manifest.csv")
_JOURNAL = ".texloom-export.jsonl"
_MARK = "texloom export"
_ONLY_IN_JSON = ("content", "modified")


class Manifest:
    """The rows of this export and of earlier ones, by file. A row without "bytes" is a file that was only begun."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, threading.Lock()
        self._rows = {row["file"]: row for row in self._saved_rows()}
        self._begun: set[str] = set()
        with suppress(FileNotFoundError):
            for line in (folder / _JOURNAL).read_bytes().splitlines():
                with suppress(ValueError, KeyError, TypeError):  # a kill may cut the last line short
                    self._take(json.loads(line))

    def knows(self, path: str) -> bool:
        return path in self._rows or path in self._begun

    def files(self) -> set[str]:
        return self._rows.keys() | self._begun

    def is_up_to_date(self, provenance: Record) -> bool:
        """Whether the file holds this content, as it was written. If so, its row takes the latest names and scores."""
        row, path = self._rows.get(provenance["file"], {}), self._folder / provenance["file"]
        if row.get("content") != provenance["content"]:
            return False
        try:
            found = path.stat()
            if found.st_size != row.get("bytes"):
                return False
            if found.st_mtime_ns != row.get("modified") and _checksum(path) != row.get("sha256"):
                return False
        except OSError:
            return False
        self._rows[provenance["file"]] = row | provenance | {"modified": found.st_mtime_ns}
        return True

    def begin(self, path: str) -> None:
        self._note({"file": path})

    def finish(self, provenance: Record) -> None:
        path = self._folder / provenance["file"]
        found = path.stat()
        self._note(provenance | {"bytes": found.st_size, "sha256": _checksum(path), "modified": found.st_mtime_ns})

    def sweep(self) -> None:
        """Remove the drafts that a killed export left."""
        for folder in {self._folder} | {(self._folder / path).parent for path in self._begun}:
            for draft in folder.glob(DRAFTS):
                draft.unlink(missing_ok=True)

    def save(self, finished: bool) -> None:
        """Write both manifests, without the files that are gone. Only a finished export gives up its journal."""
        with self._lock:
            rows = [row for path, row in sorted(self._rows.items()) if (self._folder / path).is_file()]
        lines = ",\n".join(map(json.dumps, rows))
        self._replace(_JSON, f'{{"format": "{_MARK}", "files": [\n{lines}\n]}}\n'.encode())
        self._replace(_CSV, _spreadsheet(rows))
        if finished:
            (self._folder / _JOURNAL).unlink(missing_ok=True)

    def _note(self, row: Record) -> None:
        with self._lock, (self._folder / _JOURNAL).open("a") as journal:
            journal.write("\n" + json.dumps(row))
            self._take(row)

    def _take(self, row: Record) -> None:
        if "bytes" in row:
            self._rows[row["file"]] = row
        else:
            self._begun.add(row["file"])

    def _saved_rows(self) -> list[Record]:
        try:
            saved = json.loads((self._folder / _JSON).read_bytes())
        except FileNotFoundError:
            table = self._folder / _CSV
            if table.exists() and b"exemplar_digest" not in (text := table.read_bytes()) and text:
                raise _foreign(table) from None
            return []
        except ValueError:
            log.warning("%s is unreadable, so every file is written again", self._folder / _JSON)
            return []
        if not isinstance(saved, dict) or saved.get("format") != _MARK or not isinstance(saved.get("files"), list):
            raise _foreign(self._folder / _JSON)
        return [row for row in saved["files"] if isinstance(row, dict) and isinstance(row.get("file"), str)]

    def _replace(self, name: str, data: bytes) -> None:
        path = self._folder / name
        if not path.is_file() or path.read_bytes() != data:
            write_atomically(path, data)


def exported_paths(folder: Path) -> set[Path]:
    """The resolved files that exports have put into a folder, and the folders inside it that hold them."""
    folder = real_path(folder)
    try:
        files = {folder / file for file in Manifest(folder).files()}
    except OSError:  # the export itself will say what is wrong with the folder
        return set()
    return files | {file.parent for file in files} - {folder}


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Exports into one folder take turns, where the system has locks. This kind of lock ends with its process."""
    if os.name != "posix":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network disks cannot lock a folder
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                log.info("waiting for another export into %s", folder)
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


def _foreign(path: Path) -> RequestError:
    return RequestError(f"{path} is not an export's manifest, and would be lost. Move it, or choose another folder.")


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _spreadsheet(rows: list[Record]) -> bytes:
    columns = [key for key in dict.fromkeys(key for row in rows for key in row) if key not in _ONLY_IN_JSON]
    text = io.StringIO()
    csv.writer(text).writerows([columns, *([_cell(key, row.get(key)) for key in columns] for row in rows)])
    return text.getvalue().encode("utf-8-sig", "backslashreplace") if rows else b""  # Excel needs the mark for UTF-8


def _cell(key: str, value: Any) -> Any:
    if isinstance(value, list):
        value = ("x" if key == "size" else " | ").join(map(str, value))
    elif isinstance(value, dict | bool):
        value = json.dumps(value, ensure_ascii=False)
    is_formula = isinstance(value, str) and (value.lstrip().startswith(tuple("=+-@")) or value[:1] in ("\t", "\r"))
    return f"'{value}" if is_formula else value
