"""Writing an export's files on several threads, within a bound on memory."""

import logging
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np

from texloom.algorithms.core.errors import DamageError, StoreError, TexloomError
from texloom.algorithms.core.geometry import Readable, Region
from texloom.exporting.files import File, Text, describe
from texloom.exporting.manifest import Manifest
from texloom.pipeline.executors.progress import Progress
from texloom.pipeline.executors.threads import map_on_threads
from texloom.pipeline.images import write_image
from texloom.pipeline.images.atomic import write_atomically
from texloom.pipeline.images.formats import copies_in_memory, stored_channels, stored_dtype
from texloom.pipeline.store.chunks import CHUNK

log = logging.getLogger("texloom")

MEMORY_BYTES = 512 * 2**20
_FAILURES_LOGGED = 20
_FAILURES_IN_A_ROW = 10  # by then it is the disk or the network that fails, not an item
_SECONDS_TO_STOP = 2


class Budget:
    """Bytes that threads share. One that needs more than all of them runs alone."""

    def __init__(self, total: int) -> None:
        self._total = self._free = total
        self._changed = threading.Condition()

    @contextmanager
    def holding(self, amount: int) -> Iterator[None]:
        amount = min(amount, self._total)
        with self._changed:
            self._changed.wait_for(lambda: self._free >= amount)
            self._free -= amount
        try:
            yield
        finally:
            with self._changed:
                self._free += amount
                self._changed.notify_all()

    def wait_until_unused(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._free == self._total, seconds)


@dataclass(frozen=True)
class _Part:
    """A region of an image, which tells `on_read` how many pixels each read takes."""

    image: Readable
    region: Region
    on_read: Callable[[int], None]

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.region.shape, self.image.shape[2])

    @property
    def dtype(self) -> np.dtype:
        return self.image.dtype

    def __getitem__(self, window: tuple[slice, slice], /) -> np.ndarray:
        rows, columns = (range(length)[part] for part, length in zip(window, self.region.shape, strict=True))
        wanted = Region(rows.start, columns.start, rows.stop, columns.stop).moved(self.region.top, self.region.left)
        self.on_read(wanted.area)
        return self.image[wanted.slices]


class Writer:
    """Writes files once. Afterwards `written` has those that stand, and `errors` the cause for each failed item."""

    def __init__(self, folder: Path, format: str, manifest: Manifest, files: Sequence[File]) -> None:
        self.written: list[File] = []
        self.errors: dict[str, str] = {}
        self._folder, self._format, self._manifest, self._files = folder, format, manifest, files
        pixels = sum(file.region.area for file in files if not isinstance(file.content, Text))
        self._progress = Progress(pixels, len(files), "files")
        self._budget, self._lock, self._stopped = Budget(MEMORY_BYTES), threading.Lock(), threading.Event()
        self._damaged: set[str] = set()
        self._in_a_row = 0

    def run(self, threads: int) -> None:
        try:
            for _ in map_on_threads(self._attempt, self._files, threads):
                with self._lock:
                    self._progress.advance(count=1)
        finally:
            self._stopped.set()
            self._budget.wait_until_unused(_SECONDS_TO_STOP)
            self._withdraw_damaged()

    def _attempt(self, file: File) -> None:
        item = describe(file.item.entry)
        try:
            with self._budget.holding(_peak_bytes(file, self._format)):
                if item not in self.errors and not self._stopped.is_set():
                    self._write(file)
                    self.written.append(file)
                    self._in_a_row = 0
        except (TexloomError, OSError) as error:
            self._fail(item, error)

    def _write(self, file: File) -> None:
        content = file.content
        self._manifest.begin(file.path)
        if isinstance(content, Text):
            write_atomically(self._folder / file.path, content.make().encode())
        else:
            with content.open_levels() as (image, *mips):
                write_image(
                    self._folder / file.path,
                    _Part(image, file.region, self._on_read),
                    format=self._format,
                    space=content.layout["space"],
                    icc=content.icc,
                    mips=mips if file.region == file.output.region else (),
                    role=content.layout["role"],
                )
        self._manifest.finish(file.provenance)

    def _on_read(self, pixels: int) -> None:
        if self._stopped.is_set():
            raise CancelledError
        with self._lock:
            self._progress.advance(pixels, pixels)

    def _fail(self, item: str, error: Exception) -> None:
        with self._lock:
            if item not in self.errors and len(self.errors) < _FAILURES_LOGGED:
                log.error("%s: %s", item, error)
            self.errors.setdefault(item, str(error))
            if isinstance(error, DamageError):
                self._damaged.add(item)
                return
            self._in_a_row += 1
            if self._in_a_row >= _FAILURES_IN_A_ROW:
                raise StoreError(f"stopped after {self._in_a_row} failures in a row; finished files are kept. {error}")

    def _withdraw_damaged(self) -> None:
        """A material that lacks a map, or a set that lacks a tile, could pass for whole."""
        if not self._damaged:
            return
        written = {file.path for file in self.written}
        doomed = {file.path for file in self._files if describe(file.item.entry) in self._damaged}
        for path in doomed & written:
            (self._folder / path).unlink(missing_ok=True)
        for folder in sorted({folder for path in doomed for folder in PurePosixPath(path).parents[:-1]}, reverse=True):
            with suppress(OSError):  # other files are in it
                (self._folder / folder).rmdir()
        self.written = [file for file in self.written if file.path not in doomed]


def _peak_bytes(file: File, format: str) -> int:
    """A generous estimate: a few bands of chunks, and the whole image where the encoder needs it."""
    if isinstance(file.content, Text):
        return 0
    height, width = file.region.shape
    channels, dtype = file.content.layout["channels"], np.dtype(file.content.layout["dtype"])
    row = width * stored_channels(format, channels) * max(dtype.itemsize, stored_dtype(format, dtype).itemsize)
    return math.ceil(row * (3 * min(height, CHUNK) + copies_in_memory(format) * height))
