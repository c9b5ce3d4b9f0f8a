"""The matrix product that every compiled network rests on.

Each output is one chain of multiply-adds in a fixed order, so a row's result is the same to the last bit
whatever rows are beside it. BLAS promises no such thing, and events must not depend on framing. numba does
not keep sums in vector registers by itself, so the innermost loop is written in LLVM's own terms.
"""

from typing import Any, Final

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

from models.signal.arrays import Floats
from models.signal.compiling import compiled

# A weight has its outputs in multiples of this.
COLUMNS: Final = 16
# So wide that the sums of a tile all stay in registers.
_LANES: Final = 16 if "+avx512f" in get_host_cpu_features() else 8


def _tile(row_count: int, vector_count: int) -> Any:
    """Makes `add_product` for so many rows and vectors of columns, from a given row and column on.

    That gives the count of columns that it has done.
    """
    vector = ir.VectorType(ir.FloatType(), _LANES)
    first_lane = ir.Constant(ir.VectorType(ir.IntType(32), _LANES), None)
    cells = [(row, number) for row in range(row_count) for number in range(vector_count)]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, weight, out = (
            context.make_array(signature.args[at])(context, builder, arguments[at]) for at in range(3)
        )
        hop, first_row, first_column = arguments[3:]
        input_count, width = cgutils.unpack_tuple(builder, weight.shape)
        multiply_add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{_LANES}f32"
        )

        def vector_at(array: Any, row: Any, number: int) -> Any:
            column = builder.add(first_column, first_column.type(number * _LANES))
            address = builder.gep(array.data, [builder.add(builder.mul(row, width), column)])
            return builder.bitcast(address, vector.as_pointer())

        rows = [builder.add(first_row, first_row.type(row)) for row in range(row_count)]
        targets = [vector_at(out, rows[row], number) for row, number in cells]
        sums = [cgutils.alloca_once_value(builder, builder.load(target, align=4)) for target in targets]
        with cgutils.for_range(builder, input_count) as loop:
            for (row, number), total in zip(cells, sums, strict=True):
                place = builder.add(builder.mul(rows[row], hop), loop.index)
                value = builder.load(builder.gep(values.data, [place]))
                lone = builder.insert_element(vector(None), value, ir.IntType(32)(0))
                factors = builder.load(vector_at(weight, loop.index, number), align=4)
                terms = [builder.shuffle_vector(lone, lone, first_lane), factors, builder.load(total)]
                builder.store(builder.call(multiply_add, terms), total)
        for target, total in zip(targets, sums, strict=True):
            builder.store(builder.load(total), target, align=4)
        return first_column.type(vector_count * _LANES)

    def tile(_: Any, values: Any, weight: Any, out: Any, hop: Any, row: Any, column: Any) -> Any:
        flat, matrix = types.float32[::1], types.float32[:, ::1]
        return types.intp(flat, matrix, flat, types.intp, types.intp, types.intp), generate

    return intrinsic(tile)


_FIVE_BY_TWO, _FOUR_BY_THREE, _FOUR_BY_TWO, _FOUR_BY_ONE = _tile(5, 2), _tile(4, 3), _tile(4, 2), _tile(4, 1)
_TWO_BY_THREE, _ONE_BY_SIX, _ONE_BY_THREE = _tile(2, 3), _tile(1, 6), _tile(1, 3)
_ONE_BY_TWO, _ONE_BY_ONE = _tile(1, 2), _tile(1, 1)


@compiled
def add_product(values: Floats, weight: Floats, out: Floats, rows: int, hop: int) -> None:
    """To each of the `rows` that lie end to end in `out`, add its inputs times `weight` (inputs × outputs).

    A row's inputs begin `hop` further on in `values` than the last one's, so a convolution needs no copy.
    """
    width, row = weight.shape[1], 0
    if width % COLUMNS or len(out) < rows * width or len(values) < (rows - 1) * hop + len(weight):
        raise ValueError("the weights do not fit the network")
    in_threes, in_twos = width % (3 * _LANES) == 0, width % (2 * _LANES) == 0
    # The more rows a tile has, the fewer times the weights are loaded.
    while row < rows:
        left, column = rows - row, 0
        height = 5 if left % 5 == 0 and in_twos else 4 if left >= 4 else 2 if left >= 2 and in_threes else 1
        while column < width:
            place = values, weight, out, hop, row, column
            if height == 5:
                column += _FIVE_BY_TWO(*place)
            elif height == 4 and in_threes:
                column += _FOUR_BY_THREE(*place)
            elif height == 4:
                column += _FOUR_BY_TWO(*place) if in_twos else _FOUR_BY_ONE(*place)
            elif height == 2:
                column += _TWO_BY_THREE(*place)
            elif in_threes:
                column += _ONE_BY_SIX(*place) if in_twos else _ONE_BY_THREE(*place)
            else:
                column += _ONE_BY_TWO(*place) if in_twos else _ONE_BY_ONE(*place)
        row += height
