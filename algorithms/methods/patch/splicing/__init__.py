"""Splices: changes to a finished layout, each accepted only if its whole border is hard to see.

A splice shows the exemplar at one new offset within one region. It earns a reward for the area that it renews and the
cost of the joins that it covers, and pays for its own border (after Kwatra et al., "Graphcut Textures", 2003).
"""
