"""The `efros-leung` method. docs/methods/efros-leung.md maps it to the paper."""

from texloom.algorithms.methods.efros_leung.method import EfrosLeung

METHOD = EfrosLeung()
