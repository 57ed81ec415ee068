"""Nodes: points at even steps along one axis of a canvas, on the corners of pixels. A *square* lies between four."""

from typing import Any

STRIDE = 4  # the most pixels between the finest nodes


def node_count(length: int, wrap: bool, gap: int = STRIDE) -> int:
    """Of nodes that are at most `gap` pixels apart. It is even around a ring, so that they can take turns."""
    return 2 * -(-length // (2 * gap)) if wrap else -(-length // gap) + 1


def node_pixel(length: int, wrap: bool, node: Any, gap: int = STRIDE) -> Any:
    """The first pixel after a node. A ring's nodes and pixels count on past its ends."""
    return node * length // node_count(length, wrap, gap) if wrap else node * gap


def node_at(length: int, wrap: bool, pixel: Any, gap: int = STRIDE) -> Any:
    """The last node at or before a pixel."""
    return ((pixel + 1) * node_count(length, wrap, gap) - 1) // length if wrap else pixel // gap
