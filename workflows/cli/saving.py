"""Writing the result of `synth`, `tileable`, `fill` or `extend` to files."""

import logging
import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from texloom.algorithms.core.errors import RequestError, StoreError
from texloom.algorithms.core.geometry import Readable
from texloom.api.arguments import Arguments
from texloom.pipeline.exemplars.finding import check_can_write_in, typed_path
from texloom.pipeline.images import IMAGE_SUFFIXES, check_writable, format_of, write_image
from texloom.pipeline.images.formats import lost_profile
from texloom.pipeline.images.maps import Map
from texloom.pipeline.store.buckets import KEPT, is_address
from texloom.pipeline.synthesis.operation import SYNTH
from texloom.pipeline.synthesis.request import DEFAULT_TILE, Request, Size, parse_tile

IN_MEMORY_BYTES = 256 * 2**20
_WITH_MIPS = 4 / 3

log = logging.getLogger("texloom")


class Destination:
    """One file for each map, checked before any work is done. No path in `spare` is ever written over."""

    def __init__(
        self, typed: str, arguments: Arguments, size: Size, spare: Iterable[str | None], format: str | None = None
    ) -> None:
        if is_address(typed):
            raise RequestError(f"{typed}: this command writes to a disk. For s3://, use a job's store.")
        out, self._maps = typed_path(typed, Path()), arguments.texture.maps
        if not arguments.loaded.is_material:
            self.folder, self._paths = out.parent, {arguments.texture.main: out}
            if format and not out.suffix:
                self._paths = {arguments.texture.main: out.with_name(f"{out.name}.{format_of(format)}")}
            elif format and format_of(format) != format_of(out):
                raise RequestError(f"{out} does not name a {format} file, as --format asks. Change one of the two.")
        elif out.suffix.lower() in IMAGE_SUFFIXES and not out.is_dir():
            raise RequestError(f"{out}: a material's maps go into a folder. Name one, without an extension.")
        else:
            files = arguments.loaded.files
            self.folder, self._paths = (
                out,
                {n: out / _writable(files.get(n, f"{n}.png"), m, format) for n, m in self._maps.items()},
            )
        inputs = [arguments.inputs.path(path) for path in (*spare, *arguments.inputs.image_names.values()) if path]
        inputs += arguments.loaded.paths
        for name, path in self._paths.items():
            if path.is_dir():
                raise RequestError(f"{path} is a folder. Name an image file, such as {path / 'out.png'}.")
            pixels = self._maps[name].pixels
            if loss := check_writable(format_of(path), (size[1], size[0], pixels.shape[2]), pixels.dtype):
                log.warning("%s: %s", path, loss)
            if loss := lost_profile(path.name, self._maps[name]):
                log.warning("%s: %s", path, loss)
            if path.exists() and any(i.exists() and (i.samefile(path) or i.samefile(out)) for i in inputs):
                raise RequestError(f"{path} is one of the inputs, and would be lost. Choose another output.")
        check_can_write_in(self.folder, "output")
        operation = arguments.recipe.task.operation
        if operation != SYNTH and (lossy := [path.name for path in self._paths.values() if format_of(path) == "jpg"]):
            log.warning(
                "%s: JPEG loses detail each time, also in the pixels that %s keeps. %s keeps them exactly.",
                ", ".join(lossy),
                operation,
                "--format png" if arguments.loaded.is_material else "A PNG file",
            )

    @property
    def share_of_raw(self) -> float:
        """A low guess of the files' size over that of their pixels."""
        return min(0.05 if format_of(path) in ("jpg", "webp", "dds") else 0.5 for path in self._paths.values())

    def make_folder(self) -> Path:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise StoreError(f"cannot make the folder {self.folder}: {error.strerror}. Choose another.") from None
        return self.folder

    def write(self, images: Mapping[str, Readable], mips: Callable[[str], Sequence[Readable]] = lambda _: ()) -> None:
        self.make_folder()
        for name, path in self._paths.items():
            like = self._maps[name]
            write_image(path, images[name], space=like.space, icc=like.icc, mips=mips(name)[1:], role=like.role)


def make_and_save(
    arguments: Arguments, args: Namespace, size: str, spare: Iterable[str | None], tile: str | None = None
) -> None:
    side = None if tile is None else parse_tile(tile)
    destination = Destination(args.output, arguments, arguments.size(size), spare, args.format)
    _make_into(destination, arguments, arguments.request(size, args.wrap), side, args.force)


def _make_into(destination: Destination, arguments: Arguments, request: Request, tile: int | None, force: bool) -> None:
    """A large output passes through a temporary store beside its file, so that memory never holds all of it."""
    if arguments.recipe.automatic:
        log.info(
            "auto chose %s", ", ".join([request.recipe.name, *(f"{k}={v}" for k, v in request.recipe.changed.items())])
        )
    if arguments.output_bytes(request.size) <= IN_MEMORY_BYTES:
        destination.write(arguments.make(request, tile))
        return
    from texloom.pipeline.jobs.room import check_room
    from texloom.pipeline.jobs.worker import make_alone

    if not force:
        cells = 4 if request.grid else 0  # as floats
        needed = arguments.output_bytes(request.size) * (_WITH_MIPS + cells + destination.share_of_raw)
        check_room(destination.folder, round(needed), "Choose a smaller size or another folder")
    with tempfile.TemporaryDirectory(
        prefix=".texloom-", dir=destination.make_folder(), ignore_cleanup_errors=True
    ) as at:
        try:
            output = make_alone(
                at, arguments.texture, request, arguments.inputs.images, tile or DEFAULT_TILE, arguments.threads
            )
        except StoreError as error:  # this store is about to be deleted
            message = str(error).replace(KEPT, "").replace(f"the store {Path(at).absolute()}", str(destination.folder))
            raise StoreError(message.replace("another store", "another folder")) from error
        arguments.announce(output.provenance.get("notes", {}))
        log.info("writing to %s", destination.folder)
        destination.write({name: output.image(name) for name in arguments.texture.maps}, output.mips)


def _writable(file_name: str, like: Map, format: str | None) -> str:
    """Unless a format is asked for, a map keeps its own, but not one that we only read, nor DDS, which loses detail."""
    if format:
        return f"{file_name.rpartition('.')[0]}.{format_of(format)}"
    with suppress(RequestError):
        if format_of(file_name) != "dds":
            return file_name
    return f"{Path(file_name).stem}.{'tiff' if like.pixels.dtype.kind == 'f' else 'png'}"
