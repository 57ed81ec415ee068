"""Eight float32 that kernels add, multiply and compare as one value, so that eight offsets are tried at once.

As in `vectors.py`, the code names no instruction set and checks no bounds. Each step is rounded as IEEE says.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from texloom.algorithms.core.jit import inlined
from texloom.algorithms.methods.patch.vectors import LANES, Code, intrinsic, vectorised

BLOCK = 32  # positions that one step of a search compares

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_I8, _I16, _I32, _I64 = (ir.IntType(bits) for bits in (8, 16, 32, 64))
_BYTES, _PAIRS = ir.VectorType(_I8, 4 * LANES), ir.VectorType(_I16, 2 * LANES)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("texloom.Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_LANES = _Lanes()


def _operation(result: Any, emit: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """An intrinsic's signature and code. Arrays arrive as pointers, integers as int64, and floats spread over lanes."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> Any:
        code, plain = Code(builder), []
        for kind, value in zip(arguments, values, strict=True):
            if isinstance(kind, types.Array):
                value = context.make_array(kind)(context, builder, value).data
            elif isinstance(kind, types.Integer):
                value = context.cast(builder, value, kind, types.int64)
            elif isinstance(kind, types.Float):
                value = code.spread(context.cast(builder, value, kind, types.float32), LANES)
            plain.append(value)
        made = emit(code, *plain)
        return context.make_tuple(builder, result, made) if isinstance(made, tuple) else made

    return result(*arguments), generate


def _slot(code: Code, array: Any, index: Any) -> Any:
    return code.at(array, code.b.mul(index, _I64(LANES)))


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """One float in every lane."""
    return _operation(_LANES, lambda _, lanes: lanes, (number,))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """One row of a contiguous float32 (n, LANES)."""
    return _operation(_LANES, lambda code, *at: code.load(_slot(code, *at), LANES), (array, index))


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(code: Code, pointer: Any, row: Any, values: Any) -> Any:
        code.store(values, _slot(code, pointer, row))
        return values

    return _operation(_LANES, emit, (array, index, lanes))


def _extreme(name: str) -> Callable[..., Any]:
    def emit(code: Code, first: Any, second: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * 2)
        function = cgutils.get_or_insert_function(code.b.module, kind, f"llvm.{name}.v{LANES}f32")
        return code.b.call(function, [first, second], fastmath=("nnan", "nsz"))  # then it is one instruction

    return emit


@intrinsic
def least(_: Any, first: Any, second: Any) -> Any:
    return _operation(_LANES, _extreme("minnum"), (first, second))


@intrinsic
def most(_: Any, first: Any, second: Any) -> Any:
    return _operation(_LANES, _extreme("maxnum"), (first, second))


def _arithmetic(symbol: Any, instruction: str) -> None:
    def typed(_: Any, first: Any, second: Any) -> Any:
        return _operation(_LANES, lambda code, a, b: getattr(code.b, instruction)(a, b), (first, second))

    compute = intrinsic(typed)

    @overload(symbol)
    def _(first, second):  # type: ignore[no-untyped-def]  # Numba wants the two signatures to be equal
        return (lambda first, second: compute(first, second)) if first == _LANES else None


for _symbol, _instruction in {
    operator.add: "fadd",
    operator.sub: "fsub",
    operator.mul: "fmul",
    operator.truediv: "fdiv",
}.items():
    _arithmetic(_symbol, _instruction)


@intrinsic
def compare(_: Any, values: Any, rows: Any, row: Any, columns: Any, column: Any, shown: Any) -> Any:
    """For each lane: the squared distance of eight bytes from `shown`; the lesser of their bytes numbered 3, less the
    lesser of those numbered 4; its own last byte; and the part of the distance that is in the first two bytes.

    A lane's bytes are the uint64 `values[rows[row, lane] + columns[column, lane]]`; the two tables are int64.
    """

    def emit(code: Code, table: Any, down: Any, i: Any, across: Any, j: Any, wanted: Any) -> Any:
        b, down, across = code.b, _slot(code, down, i), _slot(code, across, j)
        words = ir.VectorType(_I32, LANES)
        loaded = []
        for lanes in ((0, 1, 4, 5), (2, 3, 6, 7)):  # an order in which one instruction parts the halves of all words
            four = ir.VectorType(_I64, 4)(None)
            for place, lane in enumerate(lanes):
                address = b.add(b.load(code.at(down, lane)), b.load(code.at(across, lane)))
                four = b.insert_element(four, b.load(code.at(table, address)), _I32(place))
            loaded.append(b.bitcast(four, words))
        halves, common, apart = [], [], []
        for half in range(2):
            halves.append(b.shuffle_vector(*loaded, _order([at + half for at in (0, 2, 8, 10, 4, 6, 12, 14)])))
            theirs = code.spread(b.trunc(b.lshr(wanted, _I64(32 * half)), _I32), LANES)
            both = [b.bitcast(each, _PAIRS) for each in (halves[-1], theirs)]
            even, odd = [b.and_(each, _PAIRS(255)) for each in both], [b.lshr(each, _PAIRS(8)) for each in both]
            apart.append((b.sub(*even), b.sub(*odd)))
            common.append(b.bitcast(_least_and_gaps(code, *(b.bitcast(each, _BYTES) for each in both))[0], words))
        colours = b.shuffle_vector(*apart[0], _order([k // 2 * 2 + k % 2 * 2 * LANES for k in range(2 * LANES)]))
        squares = [code.multiply_pairs(each, each) for each in (colours, *apart[0], *apart[1])]
        level = b.sub(b.lshr(common[0], words(24)), b.and_(common[1], words(255)))
        found = code.add(squares[1:]), level, b.lshr(halves[1], words(24)), squares[0]
        return tuple(b.sitofp(numbers, _FLOATS) for numbers in found)

    return _operation(types.UniTuple(_LANES, 4), emit, (values, rows, row, columns, column, shown))


@inlined
def set_aside(array: np.ndarray, index: int, compared: Any) -> None:
    """Keep what `compare` found in float32 (4 * n, LANES). A loop of its own then runs several at once."""
    for k in range(4):
        store(array, 4 * index + k, compared[k])


@inlined
def taken_up(array: np.ndarray, index: int) -> Any:
    return load(array, 4 * index), load(array, 4 * index + 1), load(array, 4 * index + 2), load(array, 4 * index + 3)


def _order(lanes: list[int]) -> Any:
    return ir.VectorType(_I32, len(lanes))(lanes)


def _least_and_gaps(code: Code, first: Any, second: Any) -> tuple[Any, Any]:
    above = code.b.icmp_unsigned(">", first, second)
    low = code.b.select(above, second, first)
    return low, code.b.sub(code.b.select(above, first, second), low)


@vectorised
def add_differences(code: Code, sums: Any, to: Any, planes: Any, at: Any, steps: Any, wanted: Any, count: Any) -> None:
    """For k < BLOCK, add |planes[at + k + steps[n]] - wanted[n]| over n < count to the uint16 sums[to + k]."""
    b, target, pairs = code.b, code.at(sums, to), ir.VectorType(_I16, BLOCK // 2)
    # Widening bytes is slow. Two are summed as one number, and the second also alone, which later tells them apart.
    both, odd = code.variable(pairs(0)), code.variable(pairs(0))
    with code.loop(count) as n:
        found = code.load(code.at(planes, at, b.load(code.at(steps, n))), BLOCK)
        gaps = b.bitcast(_least_and_gaps(code, found, code.spread(b.load(code.at(wanted, n)), BLOCK))[1], pairs)
        b.store(b.add(b.load(both), gaps), both)
        b.store(b.add(b.load(odd), b.lshr(gaps, pairs(8))), odd)
    even = b.sub(b.load(both), b.shl(b.load(odd), pairs(8)))
    order = _order([k // 2 + k % 2 * BLOCK // 2 for k in range(BLOCK)])
    code.store(b.add(code.load(target, BLOCK), b.shuffle_vector(even, b.load(odd), order)), target)
