"""Tiling pictures as a camera sees them at an angle."""

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation


def camera(shape, tilt=0, pan=0, roll=0, focal=1.0):
    """The homography from the surface to the photograph. Angles are in degrees, and the focal in long sides."""
    turn, focal = Rotation.from_euler("xyz", (tilt, pan, roll), degrees=True).as_matrix(), focal * max(shape)
    lens = np.array([[focal, 0, shape[1] / 2], [0, focal, shape[0] / 2], [0, 0, 1]])
    return lens @ np.column_stack([turn[:, :2], [0, 0, focal]])


def project(matrix, points):
    moved = np.column_stack([points, np.ones(len(points))]) @ matrix.T
    return moved[:, :2] / moved[:, 2:]


def photograph(pixels, view, shape):
    """Uint8 (h, w, c)."""
    centres = np.indices(shape)[::-1].reshape(2, -1).T + 0.5
    at = project(np.linalg.inv(view), centres).T[::-1].reshape(2, *shape) - 0.5
    planes = np.atleast_3d(pixels).transpose(2, 0, 1)
    return np.dstack([ndimage.map_coordinates(plane, at, order=1, mode="grid-wrap") for plane in planes])


def leans(quad, view):
    """Of each side on the surface, in degrees from the nearest axis."""
    sides = np.diff(project(np.linalg.inv(view), np.array(quad, float))[[0, 1, 2, 3, 0]], axis=0)
    return np.abs((np.degrees(np.arctan2(sides[:, 1], sides[:, 0])) + 45) % 90 - 45)
