"""Run a method on arrays, without the pipeline."""

from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.method import Exemplar
from texloom.algorithms.core.synthesizer import Synthesizer


def synthesizer(method, pixels, height, width, *, seed=0, wrap=True, mask=None, given=None, analysis=None, **params):
    params = method.params(**params)
    analysis = analysis or method.analyse(Exemplar(pixels, mask), params)
    return Synthesizer(method, params, analysis, pixels, Canvas(height, width, wrap, wrap), seed, given)


def picture(made, region=None):
    """The float pixels of a region, by default of the whole canvas."""
    result = made.region(region or made.canvas.region)
    return result.sources.gather(made.exemplar) if result.sources else result.pixels
