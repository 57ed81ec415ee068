"""The Python call that scores any output against its exemplar."""

import logging
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from texloom.algorithms.core.geometry import Readable
from texloom.api.arguments import load_exemplar
from texloom.api.synthesis import TextureLike
from texloom.pipeline.exemplars.map_names import map_name
from texloom.pipeline.images.maps import COLOR
from texloom.pipeline.jobs.inputs import Inputs

log = logging.getLogger("texloom")


def score(exemplar: TextureLike, output: TextureLike, *, locate: bool = False) -> dict[str, Any]:
    """Score an output against its exemplar.

    Parameters
    ----------
    exemplar, output : path, array or dict
        Pictures or materials. Dask arrays of over 4096x4096 pixels are sampled, not read whole.
    locate : bool
        Also give `fault_at`: the `x`, `y` and `map` of the worst place.

    Returns
    -------
    dict
        `similarity` and `novelty`, where higher is better, and `seam` and `fault`, where lower is.
    """
    from texloom.algorithms.scores import assess, describe

    inputs = Inputs(Path())
    texture, made = load_exemplar(exemplar, inputs).texture, _maps(output, inputs)
    if not made.keys() & texture.maps.keys():
        made = {texture.main: made.get(COLOR, made[min(made)])}
    names = sorted(made.keys() & texture.maps.keys(), key=lambda name: (name != texture.main, name))
    if unpaired := sorted(made.keys() ^ texture.maps.keys()):
        log.warning("not scored, since the exemplar or the output lacks them: %s", ", ".join(unpaired))
    reference = describe({name: texture.maps[name].pixels for name in names}, texture.mask, texture.parts)
    scores, fault_at = assess(reference, {name: made[name] for name in names})
    return {**scores, "fault_at": fault_at} if locate else scores


def _maps(output: Any, inputs: Inputs) -> dict[str, Readable]:
    named = output if isinstance(output, Mapping) else {COLOR: output}
    if not named or not all(hasattr(each, "dask") for each in named.values()):
        return {name: map_.pixels for name, map_ in load_exemplar(output, inputs).texture.maps.items()}
    import dask

    from texloom.algorithms.scores import WHOLE
    from texloom.pipeline.jobs.lazy import Sampled

    arrays = {map_name(name): each for name, each in named.items()}
    if all(math.prod(each.shape[:2]) <= WHOLE for each in arrays.values()):
        return dict(dask.compute(arrays)[0])  # all of it is read, and at once each tile is made only once
    return {name: Sampled(each) for name, each in arrays.items()}
