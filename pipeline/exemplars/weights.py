"""How much each map of a material counts when patches are compared."""

import re
from collections.abc import Mapping
from typing import Any

from texloom.algorithms.core.errors import RequestError, unknown
from texloom.algorithms.core.parameters import to_number
from texloom.pipeline.exemplars.map_names import RELIEF_ROLES, ROLES, map_name
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.images.maps import COLOR

_LARGEST = 100
# Within a family the maps show the same thing, so the first that a material has stands for it.
_FAMILIES = {
    COLOR: (COLOR,),
    "height": RELIEF_ROLES,
    "normal": ("normal_gl", "normal_dx", "normal"),
    "opacity": ("opacity",),
}


def parse_weights(value: Any) -> dict[str, float]:
    """Weights by map name, from a table or from text such as "height=2+color=1"."""
    if isinstance(value, Mapping):
        pairs = [list(pair) for pair in value.items()]
    else:
        pairs = [re.split("[=:]", term) for term in re.split("[+,;]", str(value)) if term.strip()]
    weights = {}
    for pair in pairs:
        if len(pair) != 2:
            raise RequestError(f'{value!r} is not a set of weights. Write them like "height=2+color=1".')
        name = map_name(pair[0])
        if name in weights:
            raise RequestError(f"{value!r} weighs the {name} map twice. Keep one.")
        weights[name] = to_number(pair[1], 0, _LARGEST)
    return dict(sorted(weights.items()))


def canonical_weights(value: Any) -> str:
    return "+".join(f"{name}={weight:g}" for name, weight in parse_weights(value).items())


def map_weights(texture: Texture, weights: str) -> dict[str, float]:
    """The maps to match on, with their weights. A known map that this texture lacks is passed over."""
    given = parse_weights(weights)
    for name in given:
        if name not in ROLES and name not in texture.maps:
            raise RequestError(f"weights: {unknown('map', name, sorted({*texture.maps, *_FAMILIES}))}")
    if len(texture.maps) == 1:
        return {texture.main: 1.0}
    chosen = {}
    for family, members in _FAMILIES.items():
        present = [name for name in members if name in texture.maps]
        if present and (family in given or given.keys().isdisjoint(present)):
            chosen[present[0]] = next((given[name] for name in (family, *members) if name in given), 1.0)
    chosen = chosen or dict.fromkeys(texture.maps, 1.0)
    chosen |= {name: weight for name, weight in given.items() if name in texture.maps}
    if not any(chosen.values()):
        raise RequestError(f"weights: {weights!r} leaves nothing to match on. Give one of its maps a weight above 0.")
    return {name: weight for name, weight in sorted(chosen.items()) if weight}
