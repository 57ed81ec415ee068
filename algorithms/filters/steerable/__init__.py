"""What Portilla-Simoncelli and Heeger-Bergen share: the steerable pyramid, colour axes and the board they work on.

Images here are *planes*: float32 (planes, h, w), with periodic boundaries.
"""
