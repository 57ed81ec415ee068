"""Chooses the values of one method's parameters."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

from texloom.algorithms.core.advice import Advice, Values
from texloom.algorithms.scores import merit
from texloom.pipeline.jobs.auto import Rounds, Trial
from texloom.pipeline.jobs.auto.samples import View
from texloom.pipeline.jobs.auto.trials import PilotScore, Survey, defaults, run_pilots, survey
from texloom.pipeline.synthesis.recipe import Recipe

_CLEARLY_BETTER = 0.01  # about what a change of seed does to a pilot
_FAITHFUL = 0.7  # of the best similarity. Merit alone would take noise over any output of an exactly periodic exemplar


def choose_values(asked: Recipe) -> Rounds[tuple[Recipe, dict[str, Any]]]:
    if asked.is_chosen:
        return asked, {}
    view = own_view(asked)
    surveys: list[Survey] = yield [partial(survey, asked, view)]
    if not surveys or surveys[0].is_flat:
        return asked.with_values(**defaults(asked)), {"pilots": []}
    candidates, pilots = surveys[0].candidates, []
    if len(candidates) > 1:
        pilots = in_order((yield pilots_of(asked, view, candidates, quickly=True)))
        candidates = [best_of(pilots, asked.method.advice).values if pilots else defaults(asked)]
    measured = {name: axis._asdict() for name, axis in surveys[0].measured._asdict().items()}
    return asked.with_values(**candidates[0]), {"measured": measured, "pilots": list(map(described, pilots))}


def own_view(asked: Recipe) -> View:
    advice = asked.method.advice
    return View(advice.side, advice.reduces)


def pilots_of(asked: Recipe, view: View, candidates: Sequence[Values], quickly: bool) -> list[Trial]:
    """One trial for each analysis."""
    sharing = defaultdict(list)
    for rank, values in enumerate(candidates):
        sharing[asked.with_values(**values).analysis_key("")].append((rank, values))
    return [partial(run_pilots, asked, view, quickly, ranked) for ranked in sharing.values()]


def in_order(results: Sequence[list[PilotScore]]) -> list[PilotScore]:
    return sorted((pilot for pilots in results for pilot in pilots), key=lambda pilot: pilot.rank)


def best_of(pilots: Sequence[PilotScore], advice: Advice) -> PilotScore:
    """The first pilot that is faithful and as novel as sought, unless another is clearly better."""

    def worth(pilot: PilotScore) -> float:
        if advice.novelty_worth is None:
            return merit_of(pilot)
        return pilot.similarity + advice.novelty_worth * pilot.novelty

    pilots = [pilot for pilot in pilots if pilot.similarity >= _FAITHFUL * max(p.similarity for p in pilots)]
    first = next((pilot for pilot in pilots if pilot.novelty >= (advice.novelty_sought or 0)), pilots[0])
    best = max(pilots, key=worth)
    return best if worth(best) > worth(first) + _CLEARLY_BETTER else first


def merit_of(pilot: PilotScore) -> float:
    return merit({"similarity": pilot.similarity, "novelty": pilot.novelty, "fault": pilot.fault})


def described(pilot: PilotScore) -> dict[str, Any]:
    return {"params": pilot.values, "similarity": pilot.similarity, "novelty": pilot.novelty, "fault": pilot.fault}
