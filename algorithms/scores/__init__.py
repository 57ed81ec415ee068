"""How good an output is, from its pixels alone: similarity, novelty, seam and fault. docs/scores.md defines them."""

from texloom.algorithms.scores.judge import Position, Reference, Verdict, assess, describe, score
from texloom.algorithms.scores.ranking import merit
from texloom.algorithms.scores.sampling import WHOLE

__all__ = ["WHOLE", "Position", "Reference", "Verdict", "assess", "describe", "merit", "score"]
