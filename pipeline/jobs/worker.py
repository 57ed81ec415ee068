"""What a worker does with each task. Any can run twice, and beside another run that does the same."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from texloom.algorithms.core.errors import DamageError
from texloom.algorithms.core.geometry import Readable
from texloom.algorithms.core.synthesizer import Notes
from texloom.pipeline import VERSION
from texloom.pipeline.executors.progress import Progress
from texloom.pipeline.executors.tasks import Task, TaskQueue
from texloom.pipeline.executors.threads import run_on_threads
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.jobs.tasks import (
    STORING_SECONDS_PER_PIXEL,
    Analyse,
    BlockTask,
    Check,
    Choose,
    Commit,
    MakeCell,
    OutputTask,
    Pilot,
    Result,
    Score,
    Synthesize,
    Target,
    output_tasks,
)
from texloom.pipeline.store import paths
from texloom.pipeline.store.blocks import Block
from texloom.pipeline.store.chunks import CHUNK
from texloom.pipeline.store.levels import write_levels
from texloom.pipeline.store.mips import to_planes
from texloom.pipeline.store.models import (
    get_images,
    get_model,
    get_source,
    map_layout,
    publish_model,
    published_digest,
    put_texture,
)
from texloom.pipeline.store.outputs import Output, at_level
from texloom.pipeline.store.records import SCORES_VERSION, ChoiceRecord, Provenance
from texloom.pipeline.store.store import Store
from texloom.pipeline.store.work import WorkFolder
from texloom.pipeline.synthesis.judging import judge
from texloom.pipeline.synthesis.makers import Maker, maker_for
from texloom.pipeline.synthesis.model import Images, Maps, Model
from texloom.pipeline.synthesis.operation import SYNTH
from texloom.pipeline.synthesis.request import Request

_last_maker: dict[tuple[str, ...], Maker] = {}  # what it has made around known pixels may serve the next tile too


def perform(store: Store, task: Task) -> Any:
    """A `Result`, or what a pilot measured."""
    match task:
        case Pilot():
            return task.trial(get_source(store, task.texture, task.asked), get_images(store, task.asked))
        case Choose():
            store.publish_record(paths.choice(str(task.name[0])), _choice_record(store, task))
        case Analyse(request=request):
            if published_digest(store, request.analysis_key):
                return Result.FOUND
            publish_model(store, request.texture, request.recipe)
        case OutputTask():
            return _OutputWriter(store, task.target).perform(task)
    return Result.MADE


def make_on_threads(store: Store, tasks: Iterable[OutputTask], threads: int, progress: Progress | None = None) -> None:
    """Perform one output's tasks in this process. The first error is raised."""
    for task, _ in run_on_threads(partial(perform, store), TaskQueue(tasks), threads):
        if progress:
            progress.advance(task.seconds, task.block.region.area if isinstance(task, Synthesize) else 0)


def make_alone(url: str, texture: Texture, request: Request, images: Images, tile: int, threads: int) -> Output:
    """One output in a new store that nothing else uses, and so without a run's record."""
    store, cost = Store.for_run(url, "alone"), request.recipe.seconds_per_pixel(texture)
    for picture in (texture, *images.values()):
        put_texture(store, picture)
    target = Target(request, cost, publish_model(store, request.texture, request.recipe))
    progress = Progress(request.canvas.region.area * (cost + STORING_SECONDS_PER_PIXEL))
    make_on_threads(store, output_tasks(target, tile), threads, progress)
    output = Output.find(store, request.id)
    assert output is not None
    return output


def _choice_record(store: Store, task: Choose) -> ChoiceRecord:
    return {
        "texture": task.texture,
        "asked": {"method": task.asked.name, "params": task.asked.changed},
        "method": task.chosen.name,
        "params": {name: value for name, value in task.chosen.given.items() if task.asked.given.get(name) != value},
        "seconds_per_pixel": task.chosen.seconds_per_pixel(get_source(store, task.texture, task.asked)),
        "evidence": task.evidence,
    }


class _OutputWriter:
    def __init__(self, store: Store, target: Target) -> None:
        self._store, self._target, self._request = store, target, (request := target.request)
        self._digest = (
            target.analysis
            or published_digest(store, request.analysis_key)
            or publish_model(store, request.texture, request.recipe)  # removed since its task ran
        )
        self._work = WorkFolder(store, request.id, self._digest, target.coordinates)

    def perform(self, task: OutputTask) -> Result:
        """Another run may finish the output at any moment, and clear away what this task would read."""
        try:
            result = self._make(task) if isinstance(task, Score) or not self._is_done() else Result.FOUND
        except DamageError:
            if not self._is_done():
                self._work.clear()  # or every later run would resume from the damaged part
                raise
            if isinstance(task, Score):
                raise
            result = Result.FOUND
        if task.is_last:
            self._work.clear()
        return result

    def _is_done(self) -> bool:
        if self._target.repairing or not (output := Output.find(self._store, self._request.id)):
            return False
        if not self._target.coordinates or output.coordinates():
            return True
        if output.provenance["analysis"]["digest"] != self._digest:  # its pixels are about to change
            self._store.discard(output.path)
        return False

    def _make(self, task: OutputTask) -> Result:
        match task:
            case MakeCell(cell=cell):
                values, notes = self._maker.synthesizer.cell(cell, self._work.get_cell)
                if not any(cell):
                    self._work.put_notes(notes)
                self._work.put_cell(cell, values)
            case Synthesize(is_last=True):
                self._commit(*self._write(task.block, cells_are_stored=False))
            case Check():
                first = next((level for level in task.marked_levels if not self._is_sound(task.block, level)), None)
                rest = task.block._replace(first=task.marked_levels.stop if first is None else first)
                if rest.first <= rest.last:
                    self._write_and_mark(rest)
                return Result.FOUND if rest.first else Result.MADE
            case BlockTask():
                self._write_and_mark(task.block)
            case Commit():
                if not self._work.coverage(self._output.region).is_whole:
                    raise DamageError(
                        f"progress under {self._work.path} was removed during the run. Run the job again."
                    )
                self._commit(_stored_maps(self._output), self._work.get_notes())
            case Score() if output := Output.find(self._store, self._request.id):
                self._store.put_record(output.path, self._scored(output.provenance, _stored_maps(output)))
        return Result.MADE

    def _write_and_mark(self, block: Block) -> None:
        _, notes = self._write(block, cells_are_stored=True)
        if not (block.first or any(block.region[:2]) or self._request.grid):
            self._work.put_notes(notes)
        self._work.mark_written(block)

    def _write(self, block: Block, cells_are_stored: bool) -> tuple[Maps, Notes]:
        """A block's chunks. Returns what was synthesized for it, which for mip levels is nothing."""
        read = self._work.get_cell if cells_are_stored else None
        made = None if block.first else self._maker.region(block.region, read)
        maps = made.maps if made else {}
        for name, map_ in self._model.texture.maps.items():
            write_levels(self._output, name, map_, block, maps.get(name))
        if made and made.sources and self._target.coordinates:
            for image, values in zip(self._output.coordinates(), made.sources.taps(), strict=True):
                for chunk in block.region.split(CHUNK):
                    image.write_chunk(chunk, to_planes(values, chunk.moved(-block.region.top, -block.region.left)))
        return maps, dict(made.notes) if made else {}

    def _is_sound(self, block: Block, level: int) -> bool:
        try:
            for image in (image for at, image in self._output.images() if at == level):
                for chunk in at_level(block.region, level).split(CHUNK):
                    image.planes(chunk)
        except DamageError:
            return False
        return True

    def _commit(self, maps: Mapping[str, Readable], notes: Notes) -> None:
        """An output that only gains its coordinates keeps its scores, also in a job that asks for none."""
        earlier = Output.find(self._store, self._request.id) if self._target.coordinates else None
        provenance = self._output.provenance | {"notes": notes, "scores": None}
        if earlier and earlier.scores_version:
            provenance |= {"scores": earlier.provenance["scores"], "scores_version": earlier.scores_version}
        if earlier and "fault_at" in earlier.provenance:
            provenance["fault_at"] = earlier.provenance["fault_at"]
        replace(self._output, provenance=self._scored(provenance, maps) if self._target.scores else provenance).commit()

    def _scored(self, provenance: Provenance, maps: Mapping[str, Readable]) -> Provenance:
        """The one place where an output gets its scores."""
        scores, fault_at = judge(self._maker, maps)
        return provenance | {"scores": scores, "scores_version": SCORES_VERSION, "fault_at": dict(fault_at)}

    @cached_property
    def _model(self) -> Model:
        return get_model(self._store, self._request.texture, self._request.recipe, self._digest)

    @cached_property
    def _maker(self) -> Maker:
        request, key = self._request, (self._request.id, self._digest, self._store.url)
        picture = partial(get_source, self._store, request.texture, request.recipe)
        maker = _last_maker.get(key) or maker_for(
            self._model, request, get_images(self._store, request.recipe), picture
        )
        _last_maker.clear()
        if request.recipe.task.operation != SYNTH and not request.is_one_piece:
            _last_maker[key] = maker
        return maker

    @cached_property
    def _output(self) -> Output:
        request, texture = self._request, self._model.texture
        provenance: Provenance = {
            "request": request.record,
            "params": request.recipe.complete,
            "analysis": {"key": request.analysis_key, "digest": self._digest},
            "texloom": VERSION,
            "maps": {name: map_layout(map_) for name, map_ in texture.maps.items()},
            "exemplar_size": list(texture.shape[::-1]),
            "taps": request.recipe.method.taps if self._target.coordinates else None,
        }
        return Output(self._store, request.id, provenance, self._target.codec)


def _stored_maps(output: Output) -> dict[str, Readable]:
    return {name: output.image(name) for name in output.provenance["maps"]}
