"""Run a method on arrays, without the pipeline."""

from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.method import Exemplar
from texloom.algorithms.core.weaving import Weave


def weave(method, pixels, height, width, *, seed=0, wrap=True, mask=None, given=None, analysis=None, **params):
    params = method.params(**params)
    analysis = analysis or method.analyse(Exemplar(pixels, mask), params)
    return Weave(method, params, analysis, pixels, Canvas(height, width, wrap, wrap), seed, given)


def picture(woven, region=None):
    """The float pixels of a region, by default of the whole canvas."""
    result = woven.region(region or woven.canvas.region)
    return result.sources.gather(woven.guide) if result.sources else result.pixels
