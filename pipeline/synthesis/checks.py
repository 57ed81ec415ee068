"""Refusing, before any work, a request whose parts conflict."""

import logging
from collections.abc import Iterable, Mapping

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.synthesis.guides import check_guide
from texloom.pipeline.synthesis.holes import holes_of
from texloom.pipeline.synthesis.model import Images
from texloom.pipeline.synthesis.operation import EXTEND, FILL, SYNTH
from texloom.pipeline.synthesis.recipe import Recipe

log = logging.getLogger("texloom")


def check_inputs(texture: Texture, recipe: Recipe, images: Images, names: Mapping[str, str]) -> None:
    """All that does not depend on the canvas. `names` are those of the images."""
    recipe.check(texture)
    if recipe.task.operation == FILL:
        holes_of(texture, images[recipe.task.hole])
    if recipe.task.guide:
        try:
            check_guide(texture, recipe, images)
        except RequestError as error:
            raise RequestError(f"with the guide {names[recipe.task.guide]}: {error}") from None


def warn_of_idle_parameters(recipes: Iterable[Recipe]) -> None:
    idle = {
        name
        for recipe in recipes
        if recipe.has_method and not recipe.task.guide and (guiding := recipe.method.guiding(recipe.params))
        for name in recipe.changed.keys() & guiding.parameters
    }
    if idle:
        log.warning("without a guide, these parameters change nothing: %s", ", ".join(sorted(idle)))


def check_canvas(texture: Texture, recipe: Recipe, canvas: Canvas, name: str = "") -> None:
    operation, shape = recipe.task.operation, recipe.picture_shape(texture)
    asked, own = f"{canvas.width}x{canvas.height}", f"{shape[1]}x{shape[0]}"
    if operation == EXTEND:
        if canvas.height < shape[0] or canvas.width < shape[1]:
            raise RequestError(f"size {asked} is smaller than the image, {own}. Give at least that.")
        _warn_of_open_ends(texture, shape, canvas, name)
    elif operation != SYNTH and canvas[:2] != shape:
        raise RequestError(
            f'{operation} keeps the image\'s size, {own}, and cannot give {asked}. Set size = "same", or use extend.'
        )
    elif operation not in (SYNTH, FILL) and not any(canvas[2:]):
        raise RequestError(f"{operation} needs an axis to wrap along, but wrap is off. Give x, y or xy.")
    if recipe.has_method:
        recipe.method.check_canvas(shape, recipe.params, canvas)


def _warn_of_open_ends(texture: Texture, shape: tuple[int, int], canvas: Canvas, name: str) -> None:
    from texloom.algorithms.filters.wrapping import wraps

    if full := [k for k in range(2) if canvas[2 + k] and canvas[k] == shape[k]]:
        tiles = wraps(texture.maps[texture.main].pixels)
        if sides := [("top and bottom", "left and right")[k] for k in full if not tiles[k]]:
            log.warning(
                "%sthe result cannot tile: the image stays as it is, and reaches the %s edges. Use tileable, or give "
                "a larger size.",
                f"{name}: " if name else "",
                ", ".join(sides),
            )
