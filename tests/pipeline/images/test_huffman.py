import zlib

import numpy as np
import pytest

from texloom.pipeline.images.huffman import deflate_block

RANDOM = np.random.default_rng(0)
UNSAMPLED = np.where(np.arange(200_000) % 61, RANDOM.integers(0, 256, 200_000), RANDOM.geometric(0.4, 200_000))


def inflated(blocks):
    return zlib.decompress(blocks + b"\x01\0\0\xff\xff", wbits=-15)


def test_blocks_of_every_short_length_join():
    pieces = [RANDOM.geometric(0.2, length).astype(np.uint8) for length in range(1, 70)]
    assert inflated(b"".join(map(deflate_block, pieces))) == b"".join(piece.tobytes() for piece in pieces)


def test_bytes_that_the_sample_missed_still_have_codes():
    data = UNSAMPLED.astype(np.uint8)
    assert inflated(deflate_block(data)) == data.tobytes()


@pytest.mark.parametrize("spread", [0, 1, 10, 200])
def test_the_size_is_close_to_that_of_zlib(spread):
    data = np.rint(RANDOM.laplace(0, spread, 400_000)).astype(int).astype(np.uint8)
    block = deflate_block(data)
    assert inflated(block) == data.tobytes()
    assert len(block) < 1.05 * len(zlib.compress(data, 1))
