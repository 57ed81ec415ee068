"""One run of a plan: store the pictures, decide "auto", list the items, then make what is missing."""

import logging
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import partial
from math import prod
from typing import Any

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.executors.cluster import Cluster, ClusterSpec
from texloom.pipeline.executors.driver import TASK_SECONDS, Driver, Work
from texloom.pipeline.executors.flows import Flow, Step
from texloom.pipeline.executors.progress import Progress
from texloom.pipeline.executors.tasks import Outcome
from texloom.pipeline.jobs.build import STEP_SECONDS, Build, cell_grid
from texloom.pipeline.jobs.choices import choice_flow
from texloom.pipeline.jobs.estimates import ANALYSIS_SECONDS, seconds_left, tile_count
from texloom.pipeline.jobs.journal import Journal
from texloom.pipeline.jobs.plan import Need, Plan, PlannedItem, PlannedTexture
from texloom.pipeline.store.buckets import batches
from texloom.pipeline.store.models import has_texture, publish_model, published_digest, put_texture
from texloom.pipeline.synthesis.request import Request

log = logging.getLogger("texloom")

_PAGE = 1000
_NEEDS: tuple[Need, ...] = ("nothing", "scores", "pixels")
_FAILURES_LOGGED = 20


@dataclass
class Counts:
    total: int = 0
    computed: int = 0
    reused: int = 0
    failed: int = 0
    analyses_computed: int = 0
    tiles_computed: int = 0


class Run:
    def __init__(self, plan: Plan, journal: Journal) -> None:
        self.counts = Counts(total=plan.job.item_count)
        self._plan, self._job, self._journal, self._store = plan, plan.job, journal, journal.store
        self._progress = Progress(0)
        self._needs = bytearray()  # one byte an item is all that grows with the job
        self._unfinished = set(self._store.names("work"))
        self._analyses: dict[str, Work] = {}
        self._names_waiting: dict[str, int] = {}  # how many items share each output that is under way
        self._errors_logged: set[str] = set()
        self._step_seconds, self._pixels = 0.0, 0

    def run(self, spec: ClusterSpec) -> None:
        started = time.monotonic()
        with Cluster(spec, Build.__module__) as cluster:
            driver = Driver(cluster, self._store, self._job.timeout, self._tick)
            try:
                self._store_pictures()
                self._decide(driver)
                cluster.most_useful = self._list_items()
                driver.drive(self._outputs())
            finally:
                timings = {"seconds": time.monotonic() - started, "worker_seconds": self._step_seconds}
                effort = {"tasks": driver.tasks, "workers": cluster.most_workers, "pixels": self._pixels}
                self._journal.record = (
                    self._journal.record | {"counts": asdict(self.counts), "timings": timings} | effort
                )

    def _store_pictures(self) -> None:
        self._journal.list_textures(self._plan)
        for digest, image in self._job.inputs.images.items():
            if not has_texture(self._store, digest):
                put_texture(self._store, image)
        self._progress = Progress(len(self._plan.textures), len(self._plan.textures), "textures stored")
        for textures in batches(self._plan.textures, 4):
            self._store.bucket.each(self._store_texture, textures)
            self._progress.advance(len(textures), count=len(textures))

    def _store_texture(self, planned: PlannedTexture) -> None:
        if not planned.digest or has_texture(self._store, planned.digest):
            return
        try:
            texture = planned.source.load().texture
            if texture.digest != planned.digest:
                raise RequestError(f"{planned.source.name} changed while the run started. Run the job again.")
        except RequestError as error:
            planned.recipes = [recipe._replace(error=str(error)) for recipe in planned.recipes]
        else:
            put_texture(self._store, texture)

    def _decide(self, driver: Driver) -> None:
        def work(planned: PlannedTexture, index: int) -> Work:
            def on_end(ended: Work) -> None:
                planned.recipes[index] = planned.recipes[index]._replace(error=ended.error)
                self._progress.advance(1, count=1)

            assert planned.digest is not None
            return Work(partial(choice_flow, self._store, planned.digest, planned.recipes[index].asked), on_end)

        self._plan.adopt_choices(self._store)
        undecided = self._plan.undecided()
        self._progress = Progress(len(undecided), len(undecided), "automatic choices")
        driver.drive(work(*recipe) for recipe in undecided)
        self._plan.adopt_choices(self._store)

    def _list_items(self) -> int:
        """Catalogue the items and see what each needs. Returns how many workers could be kept busy."""
        self._progress = Progress(self.counts.total, self.counts.total, "items planned")
        seconds, steps, to_do, analyses = 0.0, 0, 0, set()
        for items in batches(self._plan.items(), _PAGE):
            self._journal.list_items(self._plan, items)  # before looking, so that gc spares what we count on
            needs = self._store.bucket.each(partial(self._plan.need, self._store), items)
            for item, need in zip(items, needs, strict=True):
                if not item.request:
                    self._count_failure(item, item.recipe.error or "no choice was stored. Run the job again.")
                    need = "nothing"
                elif need == "nothing":
                    self.counts.reused += 1
                else:
                    grid = cell_grid(item.request)
                    seconds += self._seconds(item, need)
                    steps += max(tile_count(item.size, self._job.tile), grid.count if grid else 0)
                    to_do += 1
                    analyses.add(item.request.recipe.analysis_key(item.request.texture))
                self._needs.append(_NEEDS.index(need))
            self._progress.advance(len(items), count=len(items))
        self._journal.end_list()
        log.info("%d items: %d already there, %d to make", self.counts.total, self.counts.reused, to_do)
        self._progress = Progress(seconds, to_do, "items")
        return min(steps, len(analyses) + int(seconds / TASK_SECONDS))

    def _outputs(self) -> Iterator[Work]:
        if not any(self._needs):
            return
        for item, code in zip(self._plan.items(), self._needs, strict=True):
            if not code or not (request := item.request):
                continue
            if request.id in self._names_waiting:  # the same pixels under another name
                self._names_waiting[request.id] += 1
                self._progress.effort -= self._seconds(item, _NEEDS[code])
                continue
            key = request.recipe.analysis_key(request.texture)
            if key not in self._analyses:
                self._analyses[key] = Work(partial(self._analysis_flow, key, request))
                yield self._analyses[key]
            self._names_waiting[request.id] = 1
            yield self._output_work(item, request, _NEEDS[code], self._analyses[key])

    def _analysis_flow(self, key: str, request: Request) -> Flow[str]:
        if digest := published_digest(self._store, key):
            return digest
        (made,) = yield [Step(partial(publish_model, self._store, request.texture, request.recipe), ANALYSIS_SECONDS)]
        self.counts.analyses_computed += 1
        return str(made)

    def _output_work(self, item: PlannedItem, request: Request, need: Need, analysis: Work) -> Work:
        effort = self._seconds(item, need)
        # A step that finds its output done may be the rerun of one whose worker died just after it.
        is_new = need == "pixels" and not item.texture.is_repeat

        def flow() -> Flow[Any]:
            build = Build(self._store, request, analysis.result, self._job.scores, self._job.keeps_coordinates(request))
            if need == "pixels":
                return (yield from build.flow(self._job.tile, item.recipe.seconds_per_pixel))
            yield [Step(build.add_scores, STEP_SECONDS)]
            return False

        def on_step(step: Step, outcome: Outcome) -> None:
            nonlocal effort
            credit = min(step.seconds, effort)
            effort -= credit
            pixels = step.pixels if outcome.value is not False or (is_new and step.pixels == prod(item.size)) else 0
            self.counts.tiles_computed += bool(pixels)
            self._step_seconds += outcome.seconds
            self._pixels += pixels
            self._progress.advance(credit, pixels)

        def on_end(work: Work) -> None:
            names = self._names_waiting.pop(request.id)
            self._progress.effort -= effort
            self._progress.advance(count=names)
            if work.error:
                self._journal.fail(request.id, work.error)
                self._count_failure(item, f"{item.texture.source.name}, {request.recipe.name}: {work.error}", names)
            else:
                computed = bool(work.result or is_new)
                self.counts.computed += computed
                self.counts.reused += names - computed

        return Work(flow, on_end, on_step, after=analysis)

    def _seconds(self, item: PlannedItem, need: Need) -> float:
        started = item.request is not None and item.request.id in self._unfinished
        return seconds_left(item, self._store if started else None) if need == "pixels" else STEP_SECONDS

    def _count_failure(self, item: PlannedItem, message: str, names: int = 1) -> None:
        self.counts.failed += names
        if message not in self._errors_logged and len(self._errors_logged) < _FAILURES_LOGGED:
            self._errors_logged.add(message)
            log.error("%s", message, extra={"item": {"texture": item.texture.source.name, "seed": item.seed}})

    def _tick(self) -> None:
        self._journal.flush()
        self._progress.advance()
