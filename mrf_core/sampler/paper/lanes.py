"""Products with K⁻¹ for a batch of regions at once, in vector registers.

This is LLVM code because numba vectorises only innermost loops, which would keep the sums in
memory. It needs half the multiplications of a matrix product, and none outside the band.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_WIDTH, _VECTORS = 8, 6
LANES = _WIDTH * _VECTORS  # regions side by side in a batch


def _half_products(typing: Any, band: Any, columns: Any, halves: Any, squares: Any) -> Any:
    """For each of the (T, LANES) `columns` z: halves = Hz, and squares = z'Hz = z'K⁻¹z / 2.

    H is the lower triangle of K⁻¹ with half its diagonal. `band` is as in precision.py.
    """
    if any(array.layout != "C" for array in (band, columns, halves, squares)):
        return None
    return types.void(band, columns, halves, squares), _generate


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    band, columns, halves, squares = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args, arguments, strict=True)
    )
    vector, index = ir.VectorType(ir.DoubleType(), _WIDTH), ir.IntType(32)
    size, width = cgutils.unpack_tuple(builder, band.shape)

    def vectors(array: Any, row: Any) -> list[Any]:
        start = builder.gep(array.data, [builder.mul(row, row.type(LANES))])
        first = builder.bitcast(start, vector.as_pointer())
        return [builder.gep(first, [index(part)]) for part in range(_VECTORS)]

    def loaded(pointers: list[Any]) -> list[Any]:
        return [builder.load(pointer, align=8) for pointer in pointers]

    def store(sums: list[Any], pointers: list[Any]) -> None:
        for value, pointer in zip(loaded(sums), pointers, strict=True):
            builder.store(value, pointer, align=8)

    def entry(row: Any, lag: Any, factor: float = 1.0) -> list[Any]:
        value = builder.load(builder.gep(band.data, [builder.add(builder.mul(row, width), lag)]))
        first = builder.insert_element(
            vector(None), builder.fmul(value, value.type(factor)), index(0)
        )
        return [builder.shuffle_vector(first, first, ir.VectorType(index, _WIDTH)(None))] * _VECTORS

    def zeros() -> list[Any]:
        return [cgutils.alloca_once_value(builder, vector(None)) for _ in range(_VECTORS)]

    def add_products(sums: list[Any], left: list[Any], right: list[Any]) -> None:
        for target, one, other in zip(sums, left, right, strict=True):
            product = builder.fmul(one, other, flags=["contract"])
            builder.store(builder.fadd(builder.load(target), product, flags=["contract"]), target)

    total, one = zeros(), size.type(1)
    with cgutils.for_range(builder, size) as row:
        partial, own = zeros(), loaded(vectors(columns, row.index))
        add_products(partial, entry(row.index, size.type(0), 0.5), own)
        rows = builder.add(row.index, one)
        lags = builder.select(builder.icmp_signed("<", rows, width), rows, width)
        with cgutils.for_range(builder, lags, start=one) as lag:
            earlier = loaded(vectors(columns, builder.sub(row.index, lag.index)))
            add_products(partial, entry(row.index, lag.index), earlier)
        store(partial, vectors(halves, row.index))
        add_products(total, loaded(partial), own)
    store(total, vectors(squares, size.type(0)))
    return context.get_dummy_value()


half_products: Any = intrinsic(_half_products)
