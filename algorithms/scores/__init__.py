"""How good an output is, from its pixels alone: similarity, novelty and seam. docs/scores.md defines them."""

from texloom.algorithms.scores.judge import Reference, describe, merit, score

__all__ = ["Reference", "describe", "merit", "score"]
