"""Image files in and out, with no bits lost on the way."""

from texloom.pipeline.images.formats import FORMATS, IMAGE_SUFFIXES, check_writable, format_of
from texloom.pipeline.images.masks import read_mask
from texloom.pipeline.images.reading import map_from_array, read_image, read_picture
from texloom.pipeline.images.writing import write_image

__all__ = [
    "FORMATS",
    "IMAGE_SUFFIXES",
    "check_writable",
    "format_of",
    "map_from_array",
    "read_image",
    "read_mask",
    "read_picture",
    "write_image",
]
