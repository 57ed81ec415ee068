import numpy as np

from support.textures import blobs, unit
from texloom.algorithms.filters.steerable.spreading import Spreader, periodic_part, seam_share


def test_values_carry_on_beside_the_mask_and_fade_far_from_it():
    mask = np.zeros((32, 200), bool)
    mask[:, :20] = True
    row = Spreader(mask, reach=12).spread(np.where(mask, 1, np.nan).astype(np.float32)[None])[0, 0]
    assert (row[:20] == 1).all()
    assert row[20] > 0.98 and 0.3 < row[32] < 0.6 and row[110] < 0.05


def test_the_periodic_part_loses_the_seam_and_keeps_the_detail():
    planes = unit(blobs(40, 50))[None, ..., 0] + np.linspace(0, 5, 50, dtype=np.float32)
    periodic = periodic_part(planes)[0]
    assert seam_share(planes) > 0.9
    assert np.abs(periodic[:, 0] - periodic[:, -1]).mean() < 0.15
    assert np.corrcoef(np.diff(periodic, axis=0).ravel(), np.diff(planes[0], axis=0).ravel())[0, 1] > 0.97
