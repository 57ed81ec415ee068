"""The texture model of Portilla and Simoncelli. `statistics` is public; `METHOD` serves the pipeline."""

from texloom.algorithms.methods.portilla_simoncelli.matlab import GreyStatistics, statistics
from texloom.algorithms.methods.portilla_simoncelli.method import METHOD

__all__ = ["METHOD", "GreyStatistics", "statistics"]
