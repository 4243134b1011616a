"""Eight complex numbers that a kernel treats as one, so that it transforms eight epochs at once.

numba cannot prove that the steps of an FFT are independent, so will not put them in vector registers by itself. A value
here is a plain LLVM vector, eight real parts and then eight imaginary parts, which compiles for any processor.
Lanes add, subtract, and multiply by a number on their right. Arrays must be contiguous float32; no index is checked.

Nothing here is part of a method. Each `@intrinsic` is called by numba with the *types* of its arguments, and returns a
signature and an `emit` function that writes the machine code. Kernels call it without its first argument. If a new
numba breaks any of this, `spectrum.low_power` uses SciPy's transform instead.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from wristlab.data_schemas.arrays import Floats

LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), 2 * LANES)
_FLAGS = ("fast",)
_FLOAT_BYTES = 4
_CACHE_LINE_BYTES = 64


class _LanesType(types.Type):
    """numba's type for a value of eight lanes."""


_LANES = _LanesType("ComplexLanes")
register_model(_LanesType)(lambda manager, numba_type: models.PrimitiveModel(manager, numba_type, _VECTOR))


def empty_lanes(count: int) -> Floats:
    """Room for `count` values, of shape (count, 16), placed so that none straddles two cache lines."""
    room = np.empty((count + 1) * 2 * LANES, np.float32)
    bytes_to_next_line = -room.ctypes.data % _CACHE_LINE_BYTES
    aligned = room[bytes_to_next_line // _FLOAT_BYTES :]
    return aligned[: count * 2 * LANES].reshape(count, 2 * LANES)


def _shuffled(builder: Any, one: Any, other: Any, places: list[int]) -> Any:
    """A vector of the numbers at these places in two vectors laid end to end."""
    return builder.shuffle_vector(one, other, ir.VectorType(ir.IntType(32), len(places))(places))


def _in_every_lane(builder: Any, real: Any, imaginary: Any) -> Any:
    """A value with the same real part and the same imaginary part in every lane."""
    first_place = ir.IntType(32)(0)
    with_real = builder.insert_element(_VECTOR(ir.Undefined), real, first_place)
    with_imaginary = builder.insert_element(_VECTOR(ir.Undefined), imaginary, first_place)
    return _shuffled(builder, with_real, with_imaginary, [0] * LANES + [2 * LANES] * LANES)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, item_type: Any) -> Any:
    """The address of an item in an array's memory, when that is read as items of `item_type`."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(builder.bitcast(data, item_type.as_pointer()), [index])


@intrinsic
def load(_typing_context: Any, array_type: Any, row_type: Any) -> Any:
    """`load(array, row)` gives `array[row]` as lanes."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        """Write one vector load."""
        array, row = arguments
        return builder.load(_address(context, builder, array_type, array, row, _VECTOR), align=_FLOAT_BYTES)

    return _LANES(array_type, types.intp), emit


@intrinsic
def store(_typing_context: Any, array_type: Any, row_type: Any, value_type: Any) -> Any:
    """`store(array, row, value)` does `array[row] = value`."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        """Write one vector store."""
        array, row, value = arguments
        builder.store(value, _address(context, builder, array_type, array, row, _VECTOR), align=_FLOAT_BYTES)
        return context.get_dummy_value()

    return types.void(array_type, types.intp, _LANES), emit


@intrinsic
def gather(_typing_context: Any, array_type: Any, firsts_type: Any, offset_type: Any) -> Any:
    """`gather(array, firsts, offset)` gives, in each lane, `array[first + offset] + 1j * array[first + offset + 1]`."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        """Load each lane's two floats as one 64-bit word, and then part the real from the imaginary."""
        array, firsts, offset = arguments
        word = ir.IntType(64)
        pairs = ir.VectorType(word, LANES)(ir.Undefined)
        for lane in range(LANES):
            first = builder.load(_address(context, builder, firsts_type, firsts, word(lane), word))
            address = _address(context, builder, array_type, array, builder.add(first, offset), ir.FloatType())
            pair = builder.load(builder.bitcast(address, word.as_pointer()), align=_FLOAT_BYTES)
            pairs = builder.insert_element(pairs, pair, word(lane))
        numbers = builder.bitcast(pairs, _VECTOR)
        return _shuffled(builder, numbers, numbers, [*range(0, 2 * LANES, 2), *range(1, 2 * LANES, 2)])

    return _LANES(array_type, firsts_type, types.int64), emit


@intrinsic
def scaled(_typing_context: Any, value_type: Any, real_factor_type: Any, imaginary_factor_type: Any) -> Any:
    """`scaled(value, a, b)` gives the value with its real parts times a, and its imaginary parts times b."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        """Write one vector product."""
        value, real_factor, imaginary_factor = arguments
        return builder.fmul(value, _in_every_lane(builder, real_factor, imaginary_factor), flags=_FLAGS)

    return _LANES(_LANES, types.float32, types.float32), emit


@type_callable(operator.add)
@type_callable(operator.sub)
@type_callable(operator.mul)
def _result_type(_typing_context: Any) -> Any:
    """The rule by which `+`, `-` and `*` give lanes when lanes are on their left."""
    return lambda left, right: _LANES if left == _LANES else None


@lower_builtin(operator.add, _LanesType, _LanesType)
def _add(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The code for lanes plus lanes."""
    return builder.fadd(*arguments, flags=_FLAGS)


@lower_builtin(operator.sub, _LanesType, _LanesType)
def _subtract(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The code for lanes minus lanes."""
    return builder.fsub(*arguments, flags=_FLAGS)


@lower_builtin(operator.mul, _LanesType, types.Number)
def _multiply(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The code for lanes times a real or complex number: (a + bi)(c + di) = (a + bi) c + (-b d + a d i)."""
    lanes, factor = arguments
    factor_type = signature.args[1]
    factor = context.make_complex(builder, types.complex64, context.cast(builder, factor, factor_type, types.complex64))
    times_real = builder.fmul(lanes, _in_every_lane(builder, factor.real, factor.real), flags=_FLAGS)
    if not isinstance(factor_type, types.Complex):
        return times_real
    swapped = _shuffled(builder, lanes, lanes, [*range(LANES, 2 * LANES), *range(LANES)])
    signed_imaginary = _in_every_lane(builder, builder.fneg(factor.imag), factor.imag)
    times_imaginary = builder.fmul(swapped, signed_imaginary, flags=_FLAGS)
    return builder.fadd(times_real, times_imaginary, flags=_FLAGS)
