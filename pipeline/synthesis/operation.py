"""What is done with an exemplar, and the pictures that say where. A recipe holds these beside its parameters."""

from dataclasses import dataclass

from texloom.algorithms.core.parameters import param

SYNTH, TILEABLE, FILL, EXTEND = OPERATIONS = "synth", "tileable", "fill", "extend"
ANY_GUIDE = "any"  # in the place of a guide's digest, for an analysis, which serves them all


@dataclass(frozen=True)
class Operation:
    operation: str = param(SYNTH, "What to make of the exemplar.", choices=OPERATIONS, analysis=True)
    hole: str = param("", "White where `fill` works.", image=True, analysis=True)
    guide: str = param("", "A picture over the canvas that steers synthesis.", image=True)
    labels: str = param("", "The kinds of area in the exemplar that a guide places.", image=True, analysis=True)
