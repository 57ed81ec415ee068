import numpy as np
import pytest

from texloom.algorithms.filters.boxes import box_blur


@pytest.mark.parametrize("radius", [0, 3, 400])
def test_an_even_picture_keeps_its_value_however_wide_the_blur(radius):
    blurred = box_blur(np.full((4 * radius + 2, 4 * radius + 3), 4080, np.int32), radius)
    np.testing.assert_array_equal(blurred, np.full((2, 3), 4080, np.int32), strict=True)
