"""Writing a file so that it appears whole or not at all."""

import errno
import os
from collections.abc import Callable
from contextlib import suppress
from typing import BinaryIO, TypeVar

DRAFTS = ".texloom-*.partial"  # what a killed process leaves behind
_NO_HARD_LINKS = (
    errno.EPERM,
    errno.ENOTSUP,
    errno.EOPNOTSUPP,
    errno.ENOSYS,
    errno.EXDEV,
    errno.EMLINK,
    errno.EINVAL,
    errno.EACCES,
)
Result = TypeVar("Result")


def write_atomically(
    path: str | os.PathLike[str], write: bytes | Callable[[BinaryIO], object], drafts: str = "", replace: bool = True
) -> bool:
    """Write a draft, beside `path` or in the folder `drafts`, and move it into place. Missing folders are made.

    Without `replace`, a file that is there stays. Returns whether this call put the file there.
    """
    folder = os.path.dirname(path) or "."
    draft = f"{drafts or folder}/{DRAFTS.replace('*', os.urandom(12).hex())}"
    try:
        with _in_folder(drafts or folder, lambda: open(draft, "wb")) as file:
            write(file) if callable(write) else file.write(write)
        return _in_folder(folder, lambda: _move(draft, path, replace))
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise


def _in_folder(folder: str, action: Callable[[], Result]) -> Result:
    """Make the folder only when it is missing, and again if another process removes it meanwhile."""
    for _ in range(5):
        try:
            return action()
        except FileNotFoundError:
            with suppress(FileNotFoundError, FileExistsError):
                os.makedirs(folder, exist_ok=True)
    return action()


def _move(draft: str, path: str | os.PathLike[str], replace: bool) -> bool:
    if replace:
        os.replace(draft, path)
        return True
    try:
        os.link(draft, path)
        created = True
    except OSError as error:
        if error.errno not in (errno.EEXIST, *_NO_HARD_LINKS):
            raise
        if created := error.errno != errno.EEXIST and not os.path.exists(path):
            os.replace(draft, path)
    with suppress(FileNotFoundError):
        os.unlink(draft)
    return created
