"""The codebooks and neighbourhoods that "auto" tries."""

from texloom.algorithms.core.advice import Advice, Measurements, Values

_MOST_CODEWORDS = 2**14  # the analysis then takes about 100 MB
_PILOT_CODEWORDS = 2**10


def _codebooks(measured: Measurements, shape: tuple[int, int]) -> list[Values]:
    """More codewords are better until each pixel has its own."""
    codewords = min(1 << (shape[0] * shape[1] - 1).bit_length(), _MOST_CODEWORDS)
    return [{"codewords": codewords, "neighborhood": side} for side in ((7, 9, 11) if min(shape) >= 96 else (7, 5, 9))]


ADVICE = Advice(_codebooks, quicker=lambda params: {"codewords": min(params.codewords, _PILOT_CODEWORDS)})
