"""Deflate (RFC 1951) with Huffman codes alone.

Filtered photographs have almost no repeats for zlib to find, and its search for them takes longer than synthesis does.
"""

import heapq
import zlib

import numpy as np

from texloom.algorithms.core.jit import kernel

_END_OF_BLOCK = 256
_LONGEST_CODE = 15
_SAMPLE_STEP = 61  # a prime, so that the sample meets every channel
_FLAT = 0.75  # with more zeros than this, runs pay: a Huffman code takes at least a bit for each byte
_EMPTY_BLOCK = b"\0\0\xff\xff"


def deflate_block(data: np.ndarray) -> bytes:
    """Non-final blocks for a flat uint8 array. They end on a byte, so that those of several arrays can be joined."""
    counts = np.bincount(data[::_SAMPLE_STEP], minlength=_END_OF_BLOCK + 1)
    if counts[0] > _FLAT * counts.sum():
        runs = zlib.compressobj(1, wbits=-15, strategy=zlib.Z_RLE)
        return runs.compress(data.data) + runs.flush(zlib.Z_SYNC_FLUSH)
    lengths = _code_lengths(counts)
    codes = _canonical_codes(lengths)
    header, header_bits = _header(lengths)
    words = np.empty(len(data) // 2 + 64, "<u4")
    start = header_bits // 32
    words[: start + 1] = np.frombuffer(header.to_bytes(4 * start + 4, "little"), "<u4")
    bits = _pack(data, np.array(codes, np.uint64), np.array(lengths, np.uint64), words, header_bits)
    return words.view(np.uint8)[: (bits + 3 + 7) // 8].tobytes() + _EMPTY_BLOCK  # three zero bits open a stored block


def _code_lengths(counts: np.ndarray) -> list[int]:
    """Huffman's lengths for every symbol; rare ones are counted as more common until no code is too long."""
    floor = 1 + int(counts.sum()) // 2**14
    while True:
        lengths = [0] * len(counts)
        trees = [(max(count, floor), [symbol]) for symbol, count in enumerate(counts.tolist())]
        heapq.heapify(trees)
        while len(trees) > 1:
            (first, left), (second, right) = heapq.heappop(trees), heapq.heappop(trees)
            for symbol in left + right:
                lengths[symbol] += 1
            heapq.heappush(trees, (first + second, left + right))
        if max(lengths) <= _LONGEST_CODE:
            return lengths
        floor *= 2


def _canonical_codes(lengths: list[int]) -> list[int]:
    codes, code, previous = [0] * len(lengths), 0, 0
    for length, symbol in sorted((length, symbol) for symbol, length in enumerate(lengths)):
        code <<= length - previous
        codes[symbol] = _reversed_bits(code, length)
        code, previous = code + 1, length
    return codes


def _reversed_bits(value: int, count: int) -> int:
    return int(f"{value:0{count}b}"[::-1], 2)


def _header(lengths: list[int]) -> tuple[int, int]:
    """A dynamic block's header and its size in bits. Each code length is itself written in a flat four-bit code."""
    fields = [(0, 1), (2, 2), (0, 5), (1, 5), (15, 4)]  # not final, dynamic, 257 literals, 2 distances, 19 lengths
    fields += [(0, 3)] * 3 + [(4, 3)] * 16
    fields += [(_reversed_bits(length, 4), 4) for length in (*lengths, 1, 1)]
    header = size = 0
    for value, bits in fields:
        header |= value << size
        size += bits
    return header, size


@kernel
def _pack(data: np.ndarray, codes: np.ndarray, lengths: np.ndarray, words: np.ndarray, start: int) -> int:
    """Append the codes of `data` and the end of the block to `words`, from bit `start`; returns the bit after them."""
    five, low_bits, whole_word = np.uint64(5), np.uint64(31), np.uint64(32)
    word, filled = np.uint64(start // 32), np.uint64(start % 32)
    pending = np.uint64(words[word])
    for pair in range(len(data) // 2):
        first, second = data[2 * pair], data[2 * pair + 1]
        pending |= (codes[first] | codes[second] << lengths[first]) << filled
        filled += lengths[first] + lengths[second]
        words[word] = pending
        word += filled >> five
        pending >>= filled & whole_word
        filled &= low_bits
    if len(data) % 2:
        pending |= codes[data[-1]] << filled
        filled += lengths[data[-1]]
    pending |= codes[_END_OF_BLOCK] << filled
    last = int(word)
    words[last], words[last + 1], words[last + 2] = pending, pending >> whole_word, 0
    return 32 * last + int(filled + lengths[_END_OF_BLOCK])
