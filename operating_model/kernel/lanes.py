"""Sixteen float32 values that numba treats as one number.

They are LLVM vectors, which LLVM maps to whatever the CPU has, from AVX-512 down to scalar code.
Every lane goes through the same instructions, so a result cannot depend on its lane or its
neighbours. An auto-vectorised loop with a scalar remainder could not promise that.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16
# AVX-512 has registers for 32 sets of lanes, and AVX2 and NEON for 8. With few, sums take turns rather than spill.
# Each sum keeps its order, so results are the same either way.
MANY_REGISTERS = "+avx512f" in get_host_cpu_features()
Lanes = Any  # in annotations; numba infers the real type

# Kernel functions allocate nothing. Without reference counts, threads that share a table do not contend for it.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
compiled = njit(**OPTIONS)
inlined = njit(forceinline=True, **OPTIONS)

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)


def aligned(*shape: int) -> np.ndarray:
    """Zeros whose rows of lanes each fill one cache line."""
    size = int(np.prod(shape))
    spare = np.zeros(size + WIDTH, np.float32)
    skip = -spare.ctypes.data % (4 * WIDTH) // 4
    return spare[skip : skip + size].reshape(shape)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Lanes as they are, or a number copied to every lane."""
    if kind == _LANES:
        return value
    single = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), single, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _lanewise(emit: Callable[..., Any], *kinds: Any, result: Any = _LANES) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_vector(context, builder, *pair) for pair in zip(values, signature.args, strict=True)))

    return result(*kinds), generate


def _llvm(builder: Any, name: str, *values: Any, promises: tuple[str, ...] = ()) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32")
    return builder.call(function, values, fastmath=promises)


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [offset])


def _holds_singles(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


def _at_offset(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(_address(context, builder, signature.args[0], *values[:2]), _VECTOR.as_pointer())


@intrinsic
def load_from(typing: Any, array: Any, offset: Any) -> Any:
    """The 16 values from `array.flat[offset]` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_at_offset(context, builder, signature, values), align=4)

    return (_LANES(array, types.intp), generate) if _holds_singles(array) else None


@intrinsic
def store_at(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    """Set the 16 values from `array.flat[offset]` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(
            _vector(context, builder, values[2], value), _at_offset(context, builder, signature, values), align=4
        )
        return context.get_dummy_value()

    return (types.none(array, types.intp, value), generate) if _holds_singles(array) else None


@intrinsic
def entry(typing: Any, table: Any, offset: Any) -> Any:
    """`table.flat[offset]` in every lane, without numba's test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _vector(context, builder, builder.load(_address(context, builder, table, *values)), types.float32)

    return (_LANES(table, types.intp), generate) if _holds_singles(table) else None


@intrinsic
def prefetch(typing: Any, array: Any, offset: Any) -> Any:
    """Start bringing `array.flat[offset]` into the cache. An offset beyond the array does no harm."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        byte, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read, keep_close, is_data = flag(0), flag(3), flag(1)
        address = builder.bitcast(_address(context, builder, array, *values), byte)
        builder.call(function, [address, to_read, keep_close, is_data])
        return context.get_dummy_value()

    return types.none(array, types.intp), generate


@intrinsic
def spread(typing: Any, x: Any) -> Any:
    """A number in every lane."""
    return _lanewise(lambda builder, x: x, x)


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`, fused where the CPU can."""
    return _lanewise(lambda builder, *values: _llvm(builder, "fmuladd", *values), a, b, c)


@intrinsic
def power(typing: Any, x: Any, exponent: Any) -> Any:
    """`x ** exponent`. This one runs a lane at a time, so it is kept for options."""
    return _lanewise(lambda builder, *values: _llvm(builder, "pow", *values), x, exponent)


@intrinsic
def nearest_whole(typing: Any, x: Any) -> Any:
    """`x` rounded."""
    return _lanewise(lambda builder, x: _llvm(builder, "rint", x), x)


@intrinsic
def if_less(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then if a < b else otherwise`, lane by lane."""
    return _lanewise(lambda ir, a, b, x, y: ir.select(ir.fcmp_ordered("<", a, b), x, y), a, b, then, otherwise)


@intrinsic
def least(typing: Any, a: Any, b: Any) -> Any:
    """`smaller`, for values that cannot be NaN.

    Use it to overwrite one of the two: LLVM turns `smaller` there into a masked store, which is very slow before Zen 4.
    """
    return _lanewise(lambda builder, *values: _llvm(builder, "minnum", *values, promises=("nnan", "nsz")), a, b)


@intrinsic
def greatest(typing: Any, a: Any, b: Any) -> Any:
    """`larger`, as `least` is `smaller`."""
    return _lanewise(lambda builder, *values: _llvm(builder, "maxnum", *values, promises=("nnan", "nsz")), a, b)


@intrinsic
def any_less(typing: Any, a: Any, b: Any) -> Any:
    """Whether `a < b` in some lane."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _lanewise(emit, a, b, result=types.boolean)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        return _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b), a, b)

    @overload(operation, jit_options={"forceinline": True, "_nrt": False}, strict=False)
    def choose(a: Any, b: Any) -> Any:
        return (lambda a, b: apply(a, b)) if _LANES in (a, b) else None


for _operation, _instruction in (
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _define(_operation, _instruction)


@inlined
def load(block: np.ndarray, row: int) -> Lanes:
    """A row of a (row, lane) block."""
    return load_from(block, row * WIDTH)


@inlined
def store(block: np.ndarray, row: int, value: Lanes) -> None:
    """Set a row of a (row, lane) block."""
    store_at(block, row * WIDTH, value)


@inlined
def smaller(a: Lanes, b: Lanes) -> Lanes:
    """The minimum, lane by lane."""
    return if_less(a, b, a, b)


@inlined
def larger(a: Lanes, b: Lanes) -> Lanes:
    """The maximum, lane by lane."""
    return if_less(b, a, a, b)


@inlined
def clipped(x: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """`x` kept from `low` to `high`."""
    return smaller(larger(x, low), high)


@inlined
def magnitude(x: Lanes) -> Lanes:
    """The absolute value."""
    return larger(x, 0.0 - x)
