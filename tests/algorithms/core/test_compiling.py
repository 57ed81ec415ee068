"""Our shorter way through Numba's compiler gives what plain Python does, and leaves other users of Numba alone."""

import os
import subprocess
import sys
from itertools import product
from typing import NamedTuple

import numba
import numpy as np
import pytest

from texloom.algorithms.core.jit import allocating, helper, inlined, kernel


class Pair(NamedTuple):
    count: int
    arrays: tuple[np.ndarray, np.ndarray]


@inlined
def scaled(value, factor):
    return value * factor


@helper
def copy_element(source, target, i, j):
    target[i, j] = scaled(source[np.uint64(j), np.int32(i)], 2) + scaled(source[0, 1], 3) * (source[j, i] > 4)


@allocating
def combined(pair):
    first, second = pair.arrays
    out = np.zeros((first.shape[1], len(first)), np.float32)
    for i in range(len(out)):
        for j in range(pair.count):
            copy_element(second if j else first, out, i, j)
    return out


@kernel
def run(pair):
    return combined(pair), pair.arrays[1]


@pytest.mark.parametrize("arrange", [np.ascontiguousarray, np.asfortranarray, lambda array: array[::-1]])
def test_elements_are_read_and_written_as_numpy_does_and_no_array_leaks(arrange):
    first, second = (arrange(each) for each in np.random.default_rng(0).integers(0, 9, (2, 4, 5), np.int16))
    expected = np.array([(2 * each + 3 * each[0, 1] * (each > 4)).T for each in (first, second)])
    references = sys.getrefcount(first), sys.getrefcount(second)
    out, same = run(Pair(4, (first, second)))
    np.testing.assert_array_equal(out, np.hstack([expected[0, :, :1], expected[1, :, 1:]]))
    np.testing.assert_array_equal(same, second)
    del same
    assert (sys.getrefcount(first), sys.getrefcount(second)) == references
    assert all(len(signature) == 2 and signature[1] == numba.int64 for signature in scaled.signatures)
    assert scaled(np.int16(3), 2) == 6


def test_operators_are_typed_by_their_own_operands_and_a_wrong_one_fails_every_time():
    @kernel
    def mixed(values, other):
        values[0] = values[1] * other + len(values)
        return values[0] * other

    for dtype, other in product((np.int64, np.float32), (np.int16(3), np.float64(0.25))):
        expected = mixed.py_func(plain := np.array([0, 7], dtype), other)
        assert (mixed(compiled := np.array([0, 7], dtype), other), compiled[0]) == (expected, plain[0])
    (fixed := np.zeros(2, np.float32)).flags.writeable = False
    for _ in range(2):
        with pytest.raises(numba.TypingError):
            mixed(fixed, 0.25)


SCRIPT = """
import numba, numpy as np, pytest
from texloom.algorithms.core.jit import kernel

def at(index):
    return np.zeros(3)[index] + max(index, 5)

with pytest.raises(IndexError):
    kernel(at)(-1)
assert numba.njit(at)(-1) == 5
"""


def test_bounds_checks_refuse_a_negative_index_in_a_kernel_but_not_in_other_code(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, tmp_path / "script.py"], env=environment, check=True, timeout=120)
