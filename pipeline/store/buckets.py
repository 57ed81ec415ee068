"""Named blobs on a disk or at s3://. Every write is atomic, and every failure is a `StoreError`."""

import errno
import os
import stat
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TypeVar

from texloom.algorithms.core.errors import RequestError, StoreError
from texloom.pipeline.images.atomic import write_atomically

Item = TypeVar("Item")
Result = TypeVar("Result")
Blob = bytes | bytearray | memoryview

_PASSING = {errno.ESTALE, errno.EIO, errno.EAGAIN, errno.ETIMEDOUT}  # network file systems recover from these
_PAUSES = (0.2, 1.0, 3.0)
KEPT = "; finished work is kept"
_REMEDIES = {
    errno.ENOSPC: f"Free some space and run again{KEPT}.",
    errno.EDQUOT: f"Raise the quota and run again{KEPT}.",
    errno.EFBIG: f"Raise the limit on file sizes and run again{KEPT}.",
    errno.EROFS: "Mount it writable, or choose another store.",
    errno.EACCES: "Check its permissions, or choose another store.",
    errno.EPERM: "Check its permissions, or choose another store.",
}


class Bucket(ABC):
    """Keys are paths with "/". A bucket pickles as its address, never with credentials."""

    url: str

    @abstractmethod
    def get(self, key: str) -> bytes | None: ...

    @abstractmethod
    def put(self, key: str, *parts: Blob) -> None: ...

    @abstractmethod
    def create(self, key: str, data: bytes) -> bool:
        """Write only if the key is new; says whether this call wrote it."""

    @abstractmethod
    def children(self, prefix: str) -> list[str]:
        """The sorted names directly under a prefix."""

    @abstractmethod
    def walk(self, prefix: str) -> Iterator[tuple[str, int]]:
        """Every key under a prefix, with its size."""

    @abstractmethod
    def remove(self, key: str) -> None:
        """Remove a key, or everything under it."""

    def remove_if_empty(self, prefix: str) -> None:  # noqa: B027 (only a disk has empty folders)
        """Remove a folder that holds nothing."""

    def is_file(self) -> bool:
        """Whether the address is that of a single file, where no bucket can be."""
        return False

    def each(self, request: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Many small requests, side by side where each has to wait for a network."""
        return [request(item) for item in items]


def batches(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch


def is_address(text: str) -> bool:
    return "://" in text or text.lower().startswith("s3:")


def open_bucket(url: str, scratch: str = "") -> Bucket:
    """`scratch` is the prefix where a disk keeps files until they are whole."""
    if url.startswith("s3://"):
        from texloom.pipeline.store.s3 import S3Bucket

        return S3Bucket(url)
    if is_address(url):
        raise RequestError(f"{url}: a store is a folder or an s3:// address, with both slashes.")
    return DiskBucket(url, scratch)


class DiskBucket(Bucket):
    def __init__(self, url: str, scratch: str = "") -> None:
        self._root = Path(url).absolute()
        self.url = str(self._root)
        self._scratch = f"{self.url}/{scratch}"

    def get(self, key: str) -> bytes | None:
        def read() -> bytes | None:
            try:
                with open(f"{self.url}/{key}", "rb", buffering=0) as file:
                    return file.read()
            except (FileNotFoundError, NotADirectoryError):
                return None

        return self._patiently("read", read)

    def put(self, key: str, *parts: Blob) -> None:
        self._write(key, parts, replace=True)

    def create(self, key: str, data: bytes) -> bool:
        return self._write(key, [data], replace=False)

    def children(self, prefix: str) -> list[str]:
        def names() -> list[str]:
            try:
                return sorted(path.name for path in (self._root / prefix).iterdir() if not _is_litter(path.name))
            except (FileNotFoundError, NotADirectoryError):
                return []

        return self._patiently("list", names)

    def walk(self, prefix: str) -> Iterator[tuple[str, int]]:
        for folder, _, names in os.walk(self._root / prefix):
            for name in names:
                with suppress(FileNotFoundError):
                    path = Path(folder, name)
                    yield path.relative_to(self._root).as_posix(), path.stat().st_size

    def remove(self, key: str) -> None:
        def delete() -> None:
            path = f"{self.url}/{key}"
            try:
                is_folder = stat.S_ISDIR(os.lstat(path).st_mode)
            except FileNotFoundError:
                return
            for folder, folders, files in (
                os.walk(path, topdown=False, onerror=_raise_unless_in_use) if is_folder else ()
            ):
                for name in (*files, *filter(os.path.islink, (f"{folder}/{name}" for name in folders))):
                    _try_to_remove(os.unlink, os.path.join(folder, name))
                _try_to_remove(os.rmdir, folder)
            if not is_folder:
                _try_to_remove(os.unlink, path)

        self._patiently("remove from", delete)

    def remove_if_empty(self, prefix: str) -> None:
        with suppress(OSError):
            os.rmdir(f"{self.url}/{prefix}")

    def is_file(self) -> bool:
        return self._root.is_file()

    def _write(self, key: str, parts: Iterable[Blob], replace: bool) -> bool:
        write = partial(
            write_atomically, f"{self.url}/{key}", lambda file: file.writelines(parts), self._scratch, replace
        )
        return self._patiently("write to", write)

    def _patiently(self, verb: str, action: Callable[[], Result]) -> Result:
        pauses = iter(_PAUSES)
        while True:
            try:
                return action()
            except OSError as error:
                if error.errno not in _PASSING or (pause := next(pauses, None)) is None:
                    remedy = _REMEDIES.get(error.errno or 0, "Check the disk and the path, then run again.")
                    raise StoreError(f"cannot {verb} the store {self.url}: {error.strerror}. {remedy}") from error
                time.sleep(pause)


def _try_to_remove(remove: Callable[[str], None], path: str) -> None:
    try:
        remove(path)
    except OSError as error:
        _raise_unless_in_use(error)


def _raise_unless_in_use(error: OSError) -> None:
    """Another run may be removing or writing there, and NFS keeps a file that is open as a busy .nfs* file."""
    if error.errno not in (errno.ENOENT, errno.ENOTEMPTY, errno.EEXIST, errno.EBUSY):
        raise error


def _is_litter(name: str) -> bool:
    """Drafts, and what file systems and file managers leave in any folder."""
    is_draft = name.startswith(".") and name.endswith(".partial")
    return (
        is_draft
        or name.startswith(("._", ".nfs", ".smb", ".fuse_hidden"))
        or name in (".DS_Store", "Thumbs.db", "desktop.ini", "lost+found")
    )
