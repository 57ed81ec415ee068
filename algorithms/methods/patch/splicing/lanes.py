"""Eight float32 that kernels add, multiply and compare as one value, so that eight offsets are tried at once.

As in `vectors.py`, the code names no instruction set and checks no bounds. Each step is rounded as IEEE says.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, overload, register_model

from texloom.algorithms.methods.patch.vectors import LANES, Code, intrinsic, vectorised

BLOCK = 32  # positions that one step of a search compares

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_I8, _I16, _I32, _I64 = (ir.IntType(bits) for bits in (8, 16, 32, 64))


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


@intrinsic
def least(_: Any, first: Any, second: Any) -> Any:
    return _operation(_LANES, lambda code, a, b: code.b.select(code.b.fcmp_ordered("<", a, b), a, b), (first, second))


@intrinsic
def most(_: Any, first: Any, second: Any) -> Any:
    return _operation(_LANES, lambda code, a, b: code.b.select(code.b.fcmp_ordered(">", a, b), a, b), (first, second))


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
    """For each lane, the squared distance of eight bytes from `shown`, the bytes numbered 3, 4 and 7, and the part
    of that distance that is in the first two bytes.

    A lane's bytes are the uint64 `values[rows[row, lane] + columns[column, lane]]`; the two tables are int64.
    """

    def emit(code: Code, table: Any, down: Any, i: Any, across: Any, j: Any, wanted: Any) -> Any:
        b, found = code.b, ir.VectorType(_I64, LANES)(None)
        down, across = _slot(code, down, i), _slot(code, across, j)
        for lane in range(LANES):
            address = b.add(b.load(code.at(down, lane)), b.load(code.at(across, lane)))
            found = b.insert_element(found, b.load(code.at(table, address)), _I32(lane))
        wide, narrow = (ir.VectorType(kind, 8 * LANES) for kind in (_I16, _I8))
        gaps = b.sub(*(b.zext(b.bitcast(words, narrow), wide) for words in (found, code.spread(wanted, LANES))))
        sums = code.multiply_pairs(gaps, gaps)
        first = code.pick(sums, range(0, 4 * LANES, 4))
        while (count := sums.type.count) > LANES:
            sums = b.add(code.pick(sums, range(0, count, 2)), code.pick(sums, range(1, count, 2)))
        each = b.bitcast(found, narrow)
        picked = (b.zext(code.pick(each, range(k, 8 * LANES, 8)), sums.type) for k in (3, 4, 7))
        return tuple(b.sitofp(numbers, _FLOATS) for numbers in (sums, *picked, first))

    return _operation(types.UniTuple(_LANES, 5), emit, (values, rows, row, columns, column, shown))


@vectorised
def add_differences(code: Code, sums: Any, to: Any, planes: Any, at: Any, steps: Any, wanted: Any, count: Any) -> None:
    """For k < BLOCK, add |planes[at + k + steps[n]] - wanted[n]| over n < count to the uint16 sums[to + k]."""
    b, target = code.b, code.at(sums, to)
    total = code.variable(code.load(target, BLOCK))
    with code.loop(count) as n:
        found = code.load(code.at(planes, at, b.load(code.at(steps, n))), BLOCK)
        value = code.spread(b.load(code.at(wanted, n)), BLOCK)
        above = b.icmp_unsigned(">", found, value)
        gap = b.sub(b.select(above, found, value), b.select(above, value, found))
        b.store(b.add(b.load(total), b.zext(gap, ir.VectorType(_I16, BLOCK))), total)
    code.store(b.load(total), target)
