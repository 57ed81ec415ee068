"""Small generated materials."""

import numpy as np
from scipy import ndimage

from support.textures import blobs
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.images import write_image
from texloom.pipeline.images.maps import Map


def relief(height=32, width=48, seed=0):
    """Smooth hills as float64 (h, w) in [0, 1]."""
    hills = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(height, width)), 2)
    return (hills - hills.min()) / np.ptp(hills)


def normals_of(hills, role="normal_gl", steepness=8):
    """The 8-bit normal map of an (h, w) surface."""
    down, across = np.gradient(hills * steepness)
    vectors = np.dstack([-across, -down if role == "normal_dx" else down, np.ones_like(hills)])
    return np.rint(127.5 + 127.5 * vectors / np.linalg.norm(vectors, axis=2, keepdims=True)).astype(np.uint8)


def material(height=32, width=48, seed=0):
    hills = relief(height, width, seed)
    data = {"height": np.rint(hills * 65535).astype(np.uint16)[..., None]}
    data |= {role: normals_of(hills, role) for role in ("normal_gl", "normal_dx")}
    maps = {name: Map(pixels, name, "data") for name, pixels in data.items()}
    return Texture({"color": Map(blobs(height, width, seed)), **maps})


def write_files(folder, files):
    """Write {relative name: pixels}; returns the folder."""
    for name, pixels in files.items():
        write_image(folder / name, np.atleast_3d(pixels), space="data")
    return folder


def touch_files(folder, names):
    """Empty files, for whatever goes by names alone; returns the folder."""
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return folder
