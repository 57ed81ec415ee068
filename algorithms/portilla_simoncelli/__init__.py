"""The public path of the Portilla-Simoncelli statistics. The method is in `methods/portilla_simoncelli`."""

from texloom.algorithms.methods.portilla_simoncelli import GreyStatistics, statistics

__all__ = ["GreyStatistics", "statistics"]
