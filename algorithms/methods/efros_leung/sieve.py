"""The inner loop of the search: a partial distance for a row of candidates at once, which stops when all are too far.

Numba cannot keep a row of sums in registers across an early exit, so this one loop is written as LLVM vectors. They
are generic: LLVM lowers them to whatever the CPU has.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

LANES = 32  # candidates in a block
GROUP = 4  # terms between two tests for the exit


def sieve(
    planes: np.ndarray, start: int, lanes: int, offsets: np.ndarray, factors: np.ndarray, terms: int, bound: float
) -> int:
    """The bits of `lanes` whose sum of (planes[start + lane + offset] * scale + shift)^2 is at most `bound`.

    `factors` is float32 (scale, shift) pairs, and `terms` a positive multiple of GROUP. Kernels get the form below.
    """
    values = planes[start + offsets[:terms, None] + np.arange(LANES)]
    sums = np.square(values * factors[:terms, :1] + factors[:terms, 1:]).sum(axis=0)
    return int(lanes) & sum(1 << int(lane) for lane in np.flatnonzero(sums <= bound))


@overload(sieve, inline="always")
def _compiled_sieve(planes, start, lanes, offsets, factors, terms, bound):  # type: ignore[no-untyped-def]
    return lambda planes, start, lanes, offsets, factors, terms, bound: _vector_sieve(
        planes, start, lanes, offsets, factors, terms, bound
    )


@intrinsic
def _vector_sieve(_context, planes, _start, _lanes, offsets, factors, _terms, _bound):  # type: ignore[no-untyped-def]
    return types.int64(planes, types.int64, types.uint32, offsets, factors, types.int64, types.float32), _emit


def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    _, start, lanes, _, _, terms, bound = arguments
    planes, offsets, factors = (
        context.make_array(signature.args[i])(context, builder, arguments[i]).data for i in (0, 3, 4)
    )
    row, index, lane_bits = ir.VectorType(ir.FloatType(), LANES), ir.IntType(64), ir.IntType(LANES)
    multiply_add = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(row, [row] * 3), f"llvm.fmuladd.v{LANES}f32"
    )

    def spread(value: Any) -> Any:
        first = builder.insert_element(row(None), value, index(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    def item(array: Any, at: Any) -> Any:
        return builder.load(builder.gep(array, [at]))

    corner, bounds = builder.gep(planes, [start]), spread(bound)
    entry, loop, done = builder.block, builder.append_basic_block("sieve"), builder.append_basic_block("sieved")
    builder.branch(loop)
    builder.position_at_end(loop)
    first_term, first_sums = builder.phi(index), builder.phi(row)
    term, sums = first_term, first_sums
    for _ in range(GROUP):
        values = builder.load(builder.bitcast(builder.gep(corner, [item(offsets, term)]), row.as_pointer()), align=4)
        scale, shift = (spread(item(factors, builder.add(builder.add(term, term), index(i)))) for i in (0, 1))
        difference = builder.call(multiply_add, [values, scale, shift])
        sums = builder.call(multiply_add, [difference, difference, sums])
        term = builder.add(term, index(1))
    for variable, initial, following in ((first_term, index(0), term), (first_sums, row(None), sums)):
        variable.add_incoming(initial, entry)
        variable.add_incoming(following, loop)
    alive = builder.and_(lanes, builder.bitcast(builder.fcmp_ordered("<=", sums, bounds), lane_bits))
    more = builder.and_(builder.icmp_unsigned("!=", alive, lane_bits(0)), builder.icmp_signed("<", term, terms))
    builder.cbranch(more, loop, done)
    builder.position_at_end(done)
    return builder.zext(alive, index)
