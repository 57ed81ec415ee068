"""Whether an exemplar has lines or objects that must stay whole."""

import numpy as np

from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.methods.patch.parameters import PatchParams
from texloom.algorithms.methods.patch.parts import SIZE, WRAPS
from texloom.algorithms.methods.patch.plan import Arrangement, Planner, RecentPlans
from texloom.algorithms.methods.patch.splicing.features import LINED, MANY_OBJECTS

_BROKEN = 30.0  # the cost of a square in which a line ends or an object is cut, where there is no grain to hide it
_MOST_BROKEN = 0.003  # of all the squares on joins


def suits_keeping(planner: Planner, use_lattice: bool) -> bool:
    """If it has many objects, lines right across or a lattice that tiles, or else if a free layout breaks something."""
    features = planner.features
    pictures = slice(None, None, len(features.parts) // len(planner.loops))
    tiles = features.parts[pictures, WRAPS:].all(1) & (planner.model.lattice.rank > 0)
    is_lined = use_lattice and ((features.rows[pictures].max(1) > LINED) | tiles).all()
    if is_lined or features.objects > MANY_OBJECTS * len(planner.loops):
        return True
    if len(planner.loops) > 1 or not use_lattice:  # the borders between pictures would count as breaks
        return False
    canvas = Canvas(*(3 * features.parts[0, SIZE : SIZE + 2] // 2).tolist())
    free = Arrangement(planner, PatchParams(layout="free"), canvas, 0, RecentPlans())
    joins = free.spliced([range(axis.count(features.gap)) for axis in free.splicer.axes]).joins
    broken = np.count_nonzero(joins > _BROKEN * features.masking)
    return bool(broken > _MOST_BROKEN * np.count_nonzero(joins) + 8)
