"""The innermost loops, as LLVM vector code that names no instruction set, so every CPU gives the same integers.

Numba widens arithmetic to 64 bits, which keeps LLVM from finding 16-bit multiply-adds in plain loops. Nothing here
checks bounds. A patch is 8 rows of 8 samples of 4 bytes; a target is the same 256 values as int16.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

PATCH, CHANNELS = 8, 4
VALUES = PATCH * PATCH * CHANNELS
DIMS = 16  # of a descriptor
LANES = 8  # descriptors that are compared at once
BASIS_BITS = 10
UNKNOWN = 0  # no feature has this value
RUN = 16  # values that one step of a gather moves

_I16, _I32, _I64 = (ir.IntType(bits) for bits in (16, 32, 64))
_HALF = PATCH * CHANNELS // 2
_WINDOW = (1, 8, 18, 25, 25, 18, 8, 1)  # sin^2 over a patch
_SHARES = 128
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic  # its own hints count the typing context


class Code:
    """A few operations on vectors, over an IR builder. An array stands for the pointer to its first element."""

    def __init__(self, builder: ir.IRBuilder) -> None:
        self.b = builder

    def at(self, array: Any, *offsets: Any) -> Any:
        for offset in offsets:
            array = self.b.gep(array, [_I64(offset) if isinstance(offset, int) else offset])
        return array

    def load(self, pointer: Any, lanes: int) -> Any:
        vector = ir.VectorType(pointer.type.pointee, lanes)
        return self.b.load(self.b.bitcast(pointer, vector.as_pointer()), align=1)

    def store(self, vector: Any, pointer: Any) -> None:
        self.b.store(vector, self.b.bitcast(pointer, vector.type.as_pointer()), align=1)

    def widened(self, pointer: Any) -> Any:
        return self.b.zext(self.load(pointer, _HALF), ir.VectorType(_I16, _HALF))

    def pick(self, vector: Any, lanes: Sequence[int]) -> Any:
        return self.b.shuffle_vector(vector, vector, _constant(_I32, lanes))

    def spread(self, value: Any, lanes: int) -> Any:
        return self.pick(self.b.insert_element(ir.VectorType(value.type, 1)(None), value, _I32(0)), [0] * lanes)

    def pair(self, array: Any, index: Any) -> Any:
        """Two neighbouring int16, repeated for each lane."""
        both = self.b.load(self.at(self.b.bitcast(array, _I32.as_pointer()), index), align=1)
        return self.b.bitcast(self.spread(both, LANES), ir.VectorType(_I16, 2 * LANES))

    def multiply_pairs(self, left: Any, right: Any) -> Any:
        """Products of int16, summed in pairs as int32: one instruction on x86."""
        count = left.type.count
        wide = ir.VectorType(_I32, count)
        products = self.b.mul(self.b.sext(left, wide), self.b.sext(right, wide))
        return self.b.add(self.pick(products, range(0, count, 2)), self.pick(products, range(1, count, 2)))

    def add(self, vectors: Sequence[Any]) -> Any:
        middle = len(vectors) // 2
        return self.b.add(self.add(vectors[:middle]), self.add(vectors[middle:])) if middle else vectors[0]

    def total(self, vector: Any) -> Any:
        while (half := vector.type.count // 2) > 0:
            vector = self.b.add(self.pick(vector, range(half)), self.pick(vector, range(half, 2 * half)))
        return self.b.sext(self.b.extract_element(vector, _I32(0)), _I64)

    def halves(self, image: Any, address: Any, pitch: Any) -> Iterator[tuple[int, Any]]:
        """Each half row of a patch, with its offset in a target."""
        for row in range(PATCH):
            start = self.at(image, address, self.b.mul(pitch, _I64(row)))
            for side in range(2):
                yield (2 * row + side) * _HALF, self.widened(self.at(start, side * _HALF))

    def variable(self, value: Any) -> Any:
        """A pointer to a value that a loop may change."""
        return cgutils.alloca_once_value(self.b, value)

    @contextmanager
    def loop(self, count: Any) -> Iterator[Any]:
        with cgutils.for_range(self.b, _I64(count) if isinstance(count, int) else count) as loop:
            yield loop.index


def _constant(kind: ir.Type, values: Sequence[float]) -> Any:
    return ir.Constant(ir.VectorType(kind, len(values)), list(values))


def _like(vector: Any, value: float) -> Any:
    return _constant(vector.type.element, [value] * vector.type.count)


def vectorised(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Make `emit(code, *arguments)` callable from kernels as f((arrays and integers...)), returning an int64."""

    def typed(_: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> Any:
            plain = [
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, types.Array)
                else context.cast(builder, value, kind, types.int64)
                for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[0]), strict=True)
            ]
            result = emit(Code(builder), *plain)
            return _I64(0) if result is None else result

        return types.int64(arguments), generate

    typed.__name__, typed.__doc__ = emit.__name__, emit.__doc__
    return intrinsic(typed)


@vectorised
def prefetch(code: Code, array: Any, index: Any) -> None:
    """Start to bring an element into the cache."""
    pointer = code.b.bitcast(code.at(array, index), ir.IntType(8).as_pointer())
    kind = ir.FunctionType(ir.VoidType(), [pointer.type, _I32, _I32, _I32])
    code.b.call(
        cgutils.get_or_insert_function(code.b.module, kind, "llvm.prefetch.p0"), [pointer, *map(_I32, (0, 2, 1))]
    )


def neighbour_shares(row: int, column: int) -> dict[int, int]:
    """The say of each of the three neighbours over a sample, out of 128. Neighbours count 0 to 8 by rows."""
    down, across = (-1 if k < PATCH // 2 else 1 for k in (row, column))
    own_y, own_x, other_y, other_x = (_WINDOW[k % PATCH] for k in (row, column, row + 4, column + 4))
    whole = other_y * own_x + own_y * other_x + other_y * other_x
    vertical, horizontal = _SHARES * other_y * own_x // whole, _SHARES * own_y * other_x // whole
    return {4 + 3 * down: vertical, 4 + across: horizontal, 4 + 3 * down + across: _SHARES - vertical - horizontal}


@vectorised
def blend_neighbours(code: Code, target: Any, image: Any, addresses: Any, pitch: Any) -> None:
    """Write what a node's neighbours show over its patch, from the nine addresses that would continue them."""
    starts = [code.at(image, code.b.load(code.at(addresses, n))) for n in range(9)]
    for row in range(PATCH):
        for side in range(2):
            shares = [neighbour_shares(row, side * PATCH // 2 + lane // CHANNELS) for lane in range(_HALF)]
            terms = [
                code.b.mul(
                    code.widened(code.at(starts[n], code.b.mul(pitch, _I64(row)), side * _HALF)),
                    _constant(_I16, [share[n] for share in shares]),
                )
                for n in shares[0]
            ]
            total = code.add([*terms, _like(terms[0], _SHARES // 2)])
            code.store(code.b.lshr(total, _like(total, 7)), code.at(target, (2 * row + side) * _HALF))


@vectorised
def overlay(code: Code, target: Any, image: Any, address: Any, pitch: Any) -> None:
    """Copy a patch over the target, except where it is UNKNOWN."""
    for offset, values in code.halves(image, address, pitch):
        known = code.b.icmp_unsigned("!=", values, _like(values, UNKNOWN))
        code.store(code.b.select(known, values, code.load(code.at(target, offset), _HALF)), code.at(target, offset))


def _distance(code: Code, target: Any, image: Any, address: Any, pitch: Any, skip_unknown: bool) -> Any:
    squares = []
    for offset, values in code.halves(image, address, pitch):
        wanted = code.load(code.at(target, offset), _HALF)
        gap, zero = code.b.sub(values, wanted), _like(values, 0)
        if skip_unknown:
            gap = code.b.select(code.b.icmp_unsigned("==", wanted, _like(wanted, UNKNOWN)), zero, gap)
        squares.append(code.multiply_pairs(gap, gap))
    return code.total(code.add(squares))


@vectorised
def distance(code: Code, target: Any, image: Any, address: Any, pitch: Any) -> Any:
    """The sum of squared differences between the target and a patch."""
    return _distance(code, target, image, address, pitch, skip_unknown=False)


@vectorised
def known_distance(code: Code, target: Any, image: Any, address: Any, pitch: Any) -> Any:
    """As `distance`, over the values of the target that are not UNKNOWN."""
    return _distance(code, target, image, address, pitch, skip_unknown=True)


@vectorised
def project(code: Code, descriptor: Any, target: Any, basis: Any) -> None:
    """Write the target's descriptor. `basis` is int16 (VALUES / 2, DIMS, 2)."""
    sums = [code.variable(_constant(_I32, [0] * LANES)) for _ in range(DIMS // LANES)]
    with code.loop(VALUES // 2) as index:
        pair, row = code.pair(target, index), code.at(basis, code.b.mul(index, _I64(2 * DIMS)))
        for group, total in enumerate(sums):
            products = code.multiply_pairs(pair, code.load(code.at(row, 2 * LANES * group), 2 * LANES))
            code.b.store(code.b.add(code.b.load(total), products), total)
    for group, total in enumerate(map(code.b.load, sums)):
        scaled = code.b.ashr(total, _like(total, BASIS_BITS))
        code.store(code.b.trunc(scaled, ir.VectorType(_I16, LANES)), code.at(descriptor, LANES * group))


@vectorised
def dot(code: Code, descriptor: Any, axes: Any, row: Any) -> Any:
    """The dot product with one row of int16 (n, DIMS)."""
    axis = code.load(code.at(axes, code.b.mul(row, _I64(DIMS))), DIMS)
    return code.total(code.multiply_pairs(code.load(descriptor, DIMS), axis))


@vectorised
def scan(code: Code, winners: Any, descriptor: Any, points: Any, gains: Any, first: Any, count: Any) -> None:
    """Find each lane's least (squared distance + 1) * gain over up to 256 blocks of descriptors.

    `points` is int16 (blocks, DIMS / 2, LANES, 2) and `gains` uint8 (blocks, LANES). A winner is an int32 that sorts as
    its score does: the score's float32 bits, with the block's number from `first` in the lowest byte.
    """
    floats, integers = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(_I32, LANES)
    pairs = [code.pair(descriptor, k) for k in range(DIMS // 2)]
    least = code.variable(_constant(_I32, [2**31 - 1] * LANES))
    with code.loop(count) as index:
        lane = code.b.mul(code.b.add(first, index), _I64(LANES))
        block = code.at(points, code.b.mul(lane, _I64(DIMS)))
        gaps = [code.b.sub(code.load(code.at(block, 2 * LANES * k), 2 * LANES), p) for k, p in enumerate(pairs)]
        squared = code.add([_constant(_I32, [1] * LANES), *(code.multiply_pairs(gap, gap) for gap in gaps)])
        gain = code.b.zext(code.load(code.at(gains, lane), LANES), integers)
        score = code.b.bitcast(code.b.fmul(code.b.sitofp(squared, floats), code.b.sitofp(gain, floats)), integers)
        score = code.b.or_(code.b.and_(score, _like(score, -256)), code.spread(code.b.trunc(index, _I32), LANES))
        before = code.b.load(least)
        code.b.store(code.b.select(code.b.icmp_signed("<", score, before), score, before), least)
    code.store(code.b.load(least), winners)


@vectorised
def blend_run(code: Code, out: Any, to: Any, image: Any, weights: Any, row: Any, *sources: Any) -> None:
    """Blend RUN values from each source as `PixelSources` does, by a row of uint8 (n, sources, RUN) weights."""
    b, kind = code.b, image.type.pointee
    first = code.at(weights, b.mul(row, _I64(len(sources) * RUN)))
    taps = [(code.load(code.at(first, k * RUN), RUN), code.load(code.at(image, s), RUN)) for k, s in enumerate(sources)]
    if isinstance(kind, ir.IntType):
        wide = ir.VectorType(ir.IntType(2 * kind.width), RUN)
        terms = [b.mul(b.zext(weight, wide), b.zext(values, wide)) for weight, values in taps]
        total = code.add([*terms, _like(terms[0], 32)])
        result = b.trunc(b.lshr(total, _like(total, 6)), ir.VectorType(kind, RUN))
    else:
        total = _constant(ir.DoubleType(), [0.0] * RUN)
        for weight, values in taps:
            added = b.fadd(total, b.fmul(b.uitofp(weight, total.type), b.fpext(values, total.type)))
            total = b.select(b.icmp_unsigned("==", weight, _like(weight, 0)), total, added)
        result = b.fptrunc(b.fadd(b.fmul(total, _like(total, 1 / 64)), _like(total, 0.0)), ir.VectorType(kind, RUN))
    code.store(result, code.at(out, to))
