"""One number to rank outputs by."""

from collections.abc import Mapping

_NOVEL_ENOUGH = 0.6
_WORTH_OF_A_COPY = 0.25
_SEAM_COST = 0.6
_FAULT_COST = 0.85
_FAULT_SHARPNESS = 4


def merit(scores: Mapping[str, float]) -> float:
    """From 0 to 1: similarity, less for copying, for a seam and for a fault.

    Novelty earns nothing beyond a point, since noise is the most novel of all. A fault costs little until it nearly
    shows. Leave `seam` out for an output that is not meant to wrap.
    """
    originality = min(1.0, scores["novelty"] / _NOVEL_ENOUGH)
    worth = _WORTH_OF_A_COPY + (1 - _WORTH_OF_A_COPY) * originality
    fault = scores.get("fault", 0.0)
    showing = fault**_FAULT_SHARPNESS / (fault**_FAULT_SHARPNESS + (1 - fault) ** _FAULT_SHARPNESS)
    return scores["similarity"] * worth * (1 - _SEAM_COST * scores.get("seam", 0.0)) * (1 - _FAULT_COST * showing)
