"""An analysis as named arrays, which a store can hold, and back."""

from functools import cache

import numpy as np

from texloom.algorithms.core.method import Analysis, unnest
from texloom.algorithms.methods.patch.guides import Kind
from texloom.algorithms.methods.patch.levels import Geometry, Index, Lattice, Level, Model, Owners, Rhythm, frozen
from texloom.algorithms.methods.patch.loops import Loops, find_all_loops
from texloom.algorithms.methods.patch.plan import Planner, RecentPlans
from texloom.algorithms.methods.patch.splicing.features import Features

_FEATURES, _LOOPS = Features._fields[:6], Loops._fields[:4]  # their arrays; numbers follow


def to_arrays(planner: Planner, bonds: np.ndarray) -> dict[str, np.ndarray]:
    """Loops are left out unless the layout is kept. The few requests that need them then find them."""
    model, features, loops, pictures, keeps = planner
    arrays = feature_arrays(features) | {"layout": np.array([keeps, pictures], np.int64), "bonds": bonds}
    if keeps:
        found = loops()
        arrays["origins"] = np.array([[each.origin for each in both] for both in found], np.int64)
        for i, both in enumerate(found):
            arrays |= {f"loops_{name}_{i}_{k}": getattr(both[k], name) for name in _LOOPS for k in range(2)}
    return arrays | (_model_arrays(model) if model else {})


def from_arrays(analysis: Analysis) -> Planner:
    features, (keeps, pictures) = features_from(analysis), analysis["layout"].tolist()

    @cache
    def loops() -> list[list[Loops]]:
        if not keeps:
            return find_all_loops(features, pictures, analysis["bonds"])
        return [
            [Loops._make([*(analysis[f"loops_{name}_{i}_{k}"] for name in _LOOPS), both[k]]) for k in range(2)]
            for i, both in enumerate(analysis["origins"].tolist())
        ]

    return Planner(_model_from(analysis) if "levels" in analysis else None, features, loops, pictures, bool(keeps))


def _model_arrays(model: Model) -> dict[str, np.ndarray]:
    levels, lattice, rhythms, owners, *pieces = model
    arrays = {
        "levels": np.array([(*level.geometry, level.spread, level.phase_weight) for level in levels], np.int64),
        "lattice": np.array([lattice.grain, *lattice.waves, *lattice.periods, lattice.rank], np.int64),
        "bends": lattice.bends,
        "rhythms": np.array([(wave, *down, *across) for wave, down, across in rhythms], np.int64),
        "owners": owners.numbers,
        "pieces": np.array([owners.grain, *pieces], np.int64),
    }
    for i, level in enumerate(levels):
        named = {"features": level.features, "gains": level.gains, **level.tree._asdict()}
        arrays |= {f"{name}_{i}": array for name, array in named.items()}
    return arrays


def _model_from(analysis: Analysis) -> Model:
    levels = [
        Level(
            frozen(analysis[f"features_{i}"]),
            Geometry(*geometry),
            frozen(analysis[f"gains_{i}"]),
            Index(*(frozen(analysis[f"{name}_{i}"]) for name in Index._fields)),
            spread,
            phase_weight,
        )
        for i, (*geometry, spread, phase_weight) in enumerate(analysis["levels"].tolist())
    ]
    grain, *numbers, count = analysis["lattice"].tolist()
    lattice = Lattice(frozen(analysis["bends"]), grain, tuple(numbers[:4]), tuple(numbers[4:]), count)
    down, across = (
        Rhythm(wave, tuple(bins[: len(bins) // 2]), tuple(bins[len(bins) // 2 :]))
        for wave, *bins in analysis["rhythms"].tolist()
    )
    grain, *pieces = analysis["pieces"].tolist()
    return Model(levels, lattice, (down, across), Owners(frozen(analysis["owners"]), grain), *pieces)


def feature_arrays(features: Features) -> dict[str, np.ndarray]:
    arrays = {f"splicing_{name}": getattr(features, name) for name in _FEATURES}
    return arrays | {"splicing": np.array(features[len(_FEATURES) :], np.int64)}


def features_from(analysis: Analysis) -> Features:
    arrays = (frozen(analysis[f"splicing_{name}"]) for name in _FEATURES)
    return Features._make([*arrays, *analysis["splicing"].tolist()])


def kinds_from(analysis: Analysis) -> dict[int, Kind]:
    return {
        number: Kind(from_arrays(own), own["moves"], own.get("stand_ins"), RecentPlans())
        for number, own in unnest(analysis, "kind").items()
    }
