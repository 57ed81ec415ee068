"""Chooses the method: the default one, unless another is better by enough to pay for its time."""

import math
from functools import partial
from typing import Any

from texloom.algorithms.core.parameters import AUTO, specs
from texloom.algorithms.methods.registry import DEFAULT_METHOD, MODULES, get_method
from texloom.pipeline.jobs.auto import Rounds, Trial
from texloom.pipeline.jobs.auto.samples import View
from texloom.pipeline.jobs.auto.trials import PilotScore, Survey, survey
from texloom.pipeline.jobs.auto.values import (
    best_of,
    choose_values,
    described,
    in_order,
    merit_of,
    own_view,
    pilots_of,
)
from texloom.pipeline.synthesis.recipe import Recipe

_VIEW = View(256)  # all methods are compared on the same pixels
_LONGEST_PILOT = 20  # seconds; a slower one takes its method's shortcuts
_LEAD = 0.08  # in merit, for any rival: the scores see only the worst of the broken objects that the others leave
_LEAD_PER_DOUBLING = 0.01  # of its time
_BEST_POSSIBLE = 0.93  # no novel output has been seen to score more
_LESS_SIMILAR = 0.1  # at most: novelty alone must not win, or noise would on every exemplar that repeats itself


def choose_method(asked: Recipe) -> Rounds[tuple[Recipe, dict[str, Any]]]:
    entrants = {name: _entrant(name, asked) for name in MODULES}
    winner, contest = yield from _contest(entrants)
    chosen, evidence = yield from choose_values(entrants[winner])
    return chosen, {"methods": contest, **evidence}


def _entrant(name: str, asked: Recipe) -> Recipe:
    automatic = {key: AUTO for key, spec in specs(get_method(name).params).items() if spec.auto}
    return Recipe(name, {**asked.given, **automatic})


def _contest(entrants: dict[str, Recipe]) -> Rounds[tuple[str, dict[str, Any]]]:
    """The winner's name, and each method's pilot with the merit that it needed."""
    holder = entrants[DEFAULT_METHOD]
    overview: list[Survey] = yield [partial(survey, holder, own_view(holder))]
    if not overview or not _fits_the_view(overview[0]):
        return DEFAULT_METHOD, {}
    found: list[Survey] = yield [partial(survey, each, _VIEW) for each in entrants.values()]
    surveys = {each.method: each for each in found}
    if DEFAULT_METHOD not in surveys:
        return DEFAULT_METHOD, {}
    held = _best_by_method((yield _opening(holder, surveys[DEFAULT_METHOD]))).get(DEFAULT_METHOD)
    if held is None:
        return DEFAULT_METHOD, {}

    pace = surveys.pop(DEFAULT_METHOD).seconds_per_pixel
    needed = {name: merit_of(held) + _lead(surveys[name].seconds_per_pixel / pace) for name in sorted(surveys)}
    hopeful = [name for name in needed if needed[name] < _BEST_POSSIBLE]
    rivals = _best_by_method((yield [s for name in hopeful for s in _opening(entrants[name], surveys[name])]))
    leads = {DEFAULT_METHOD: 0.0} | {
        name: merit_of(pilot) - needed[name]
        for name, pilot in rivals.items()
        if pilot.similarity >= held.similarity - _LESS_SIMILAR
    }
    contest = {
        name: {"needed": round(bar, 4), **(described(rivals[name]) if name in rivals else {})}
        for name, bar in needed.items()
    }
    return max(leads, key=leads.__getitem__), {DEFAULT_METHOD: described(held), **contest}


def _fits_the_view(overview: Survey) -> bool:
    """Whether the view holds several features. Scores do not notice when larger ones are lost, or form bands."""
    return not overview.is_flat and all(
        max(4 * axis.scale, 2 * axis.period * axis.is_regular) <= min(axis.length, _VIEW.side)
        for axis in overview.measured
    )


def _lead(slowdown: float) -> float:
    return _LEAD + _LEAD_PER_DOUBLING * math.log2(max(slowdown, 1))


def _opening(entrant: Recipe, surveyed: Survey) -> list[Trial]:
    """The pilots that take one analysis: those of the first candidate, and of any that share it."""
    is_slow = surveyed.seconds_per_pixel * (2 * _VIEW.side) ** 2 > _LONGEST_PILOT
    return pilots_of(entrant, _VIEW, surveyed.candidates, quickly=is_slow)[:1]


def _best_by_method(results: list[list[PilotScore]]) -> dict[str, PilotScore]:
    tried = {pilots[0].method: in_order([pilots]) for pilots in results}
    return {name: best_of(tried[name], get_method(name).advice) for name in sorted(tried)}
