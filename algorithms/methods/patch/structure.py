"""Whether an exemplar has lines or objects that must stay whole."""

import numpy as np

from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.methods.patch.levels import Lattice
from texloom.algorithms.methods.patch.parameters import PatchParams
from texloom.algorithms.methods.patch.parts import SIZE, WRAPS
from texloom.algorithms.methods.patch.plan import Arrangement, Planner, RecentPlans
from texloom.algorithms.methods.patch.splicing.features import LINED, MANY_OBJECTS, Features

_BROKEN = 30.0  # the cost of a square in which a line ends or an object is cut, where there is no grain to hide it
_MOST_BROKEN = 0.003  # of all the squares on joins


def has_structure(features: Features, pictures: int, lattice: Lattice | None) -> bool:
    """Many objects, lines right across, or a lattice that tiles. `lattice` is None if courses are not to count."""
    upright = slice(None, None, len(features.parts) // pictures)
    tiles = features.parts[upright, WRAPS:].all(1) & bool(lattice and lattice.rank)
    is_lined = lattice is not None and ((features.rows[upright].max(1) > LINED) | tiles).all()
    return bool(is_lined or features.objects > MANY_OBJECTS * pictures)


def breaks_when_free(planner: Planner) -> bool:
    """By a trial. Of one picture only, since the borders between several would count as breaks."""
    features = planner.features
    canvas = Canvas(*(3 * features.parts[0, SIZE : SIZE + 2] // 2).tolist())
    free = Arrangement(planner, PatchParams(layout="free"), canvas, 0, RecentPlans())
    joins = free.spliced([range(axis.count(features.gap)) for axis in free.splicer.axes]).joins
    broken = np.count_nonzero(joins > _BROKEN * features.masking)
    return bool(broken > _MOST_BROKEN * np.count_nonzero(joins) + 8)
