"""One quadratic form for a batch of regions at once, in vector registers.

This is LLVM code because numba vectorises only innermost loops, which would keep the sums in
memory. It needs half the multiplications of a matrix product, and none of its copying.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_WIDTH, _VECTORS = 8, 6
LANES = _WIDTH * _VECTORS  # regions side by side in a batch


def _half_quadratic_forms(typing: Any, matrix: Any, columns: Any, out: Any) -> Any:
    """out[lane] = r'Mr / 2 for each column r of the (T, LANES) `columns`. M is symmetric."""
    if any(array.layout != "C" for array in (matrix, columns, out)):
        return None
    return types.void(matrix, columns, out), _generate


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    matrix, columns, out = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args, arguments, strict=True)
    )
    vector, index = ir.VectorType(ir.DoubleType(), _WIDTH), ir.IntType(32)
    size = builder.extract_value(columns.shape, 0)

    def vectors(array: Any, row: Any) -> list[Any]:
        start = builder.gep(array.data, [builder.mul(row, row.type(LANES))])
        first = builder.bitcast(start, vector.as_pointer())
        return [builder.gep(first, [index(part)]) for part in range(_VECTORS)]

    def loaded(pointers: list[Any]) -> list[Any]:
        return [builder.load(pointer, align=8) for pointer in pointers]

    def entry(row: Any, column: Any, factor: float = 1.0) -> list[Any]:
        value = builder.load(
            builder.gep(matrix.data, [builder.add(builder.mul(row, size), column)])
        )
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

    total = zeros()
    with cgutils.for_range(builder, size) as row:
        partial, own = zeros(), loaded(vectors(columns, row.index))
        add_products(partial, entry(row.index, row.index, 0.5), own)
        with cgutils.for_range(builder, row.index) as column:
            earlier = loaded(vectors(columns, column.index))
            add_products(partial, entry(row.index, column.index), earlier)
        add_products(total, loaded(partial), own)
    for value, target in zip(loaded(total), vectors(out, size.type(0)), strict=True):
        builder.store(value, target, align=8)
    return context.get_dummy_value()


half_quadratic_forms: Any = intrinsic(_half_quadratic_forms)
