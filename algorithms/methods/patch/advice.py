"""The feature sizes that "auto" tries."""

from texloom.algorithms.core.advice import Advice, Measurements, Values


def _feature_sizes(measured: Measurements, shape: tuple[int, int]) -> list[Values]:
    """The default is a quarter of the side. A lattice may do with less, and a long period or feature may need more."""
    side = min(shape)
    smaller = any(axis.is_regular for axis in measured)
    larger = any(max(axis.scale, axis.period * axis.is_regular) > side / 3 for axis in measured)
    return [{"feature_size": size} for size in (0, *[side // 8] * smaller, *[side // 2] * larger)]


# A lattice that is squeezed into a ring as small as a pilot scores far below a real output.
ADVICE = Advice(_feature_sizes, side=384, seeds=3, wraps=False, reduces=True, lengths=("feature_size",))
