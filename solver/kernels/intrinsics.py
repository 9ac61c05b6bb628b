"""The operations of `lanes.py`, taught to numba. Importing this loads numba."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from .compiler import WIDTH

intrinsic: Callable[..., Callable[..., Any]] = extending.intrinsic

_DOUBLE = ir.DoubleType()
_INDEX = ir.IntType(32)
_FAST = ("contract", "nsz", "arcp")


class _Vector(types.Type):
    def __init__(self, width: int, mask: bool = False) -> None:
        self.width = width
        self.mask = mask
        super().__init__(name=f"{'Mask' if mask else 'Lanes'}{width}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = ir.IntType(1) if vector.mask else _DOUBLE
        super().__init__(manager, vector, ir.VectorType(element, vector.width))


def _width(*kinds: Any) -> int:
    return max((kind.width for kind in kinds if isinstance(kind, _Vector)), default=0)


def _pack(builder: Any, scalars: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(_DOUBLE, len(scalars)), ir.Undefined)
    for position, scalar in enumerate(scalars):
        vector = builder.insert_element(vector, scalar, _INDEX(position))
    return vector


def _elementwise(function: Any, emit: Callable[..., Any], count: int, mask: bool = False) -> Any:
    """Teach numba `function` of `count` lanes or scalars; `emit(builder, *vectors)` builds it."""

    def result(*kinds: Any) -> Any:
        return _Vector(_width(*kinds), mask) if _width(*kinds) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width = _width(*signature.args)
        vectors = [
            value
            if isinstance(kind, _Vector)
            else _pack(builder, [context.cast(builder, value, kind, types.float64)] * width)
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(builder, *vectors)

    typers: list[Any] = [
        lambda a: result(a),
        lambda a, b: result(a, b),
        lambda a, b, c: result(a, b, c),
    ]
    type_callable(function)(lambda context: typers[count - 1])
    mixed = [(_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)]
    signatures: list[Any] = [[(_Vector,)], mixed, [(_Vector, types.Any, types.Any)]]
    for kinds in signatures[count - 1]:
        lower_builtin(function, *kinds)(lower)
    return function


def _instruction(name: str) -> Callable[..., Any]:
    return lambda builder, *vectors: getattr(builder, name)(*vectors, flags=_FAST)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _choice(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _library(name: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any) -> Any:
        kind = ir.FunctionType(a.type, [a.type])
        symbol = f"llvm.{name}.v{a.type.count}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), [a])

    return emit


for _name, _opcode in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _elementwise(getattr(operator, _name), _instruction(_opcode), 2)
    _elementwise(getattr(operator, f"i{_name}"), _instruction(_opcode), 2)
_elementwise(operator.neg, _instruction("fneg"), 1)
_elementwise(operator.lt, _comparison("<"), 2, mask=True)
_elementwise(operator.gt, _comparison(">"), 2, mask=True)
_elementwise(abs, _library("fabs"), 1)
sqrt = _elementwise(lambda a: None, _library("sqrt"), 1)
log = _elementwise(lambda a: None, _library("log"), 1)
minimum = _elementwise(lambda a, b: None, _choice("<"), 2)
maximum = _elementwise(lambda a, b: None, _choice(">"), 2)
where = _elementwise(lambda mask, a, b: None, lambda builder, *parts: builder.select(*parts), 3)


def _address(context: Any, builder: Any, signature: Any, values: Any, width: int = 0) -> Any:
    """Entry `values[1]` of the flattened array `values[0]`, as a pointer to `width` lanes."""
    if signature.args[0].layout != "C":
        raise TypeError(f"lanes need a C-contiguous array, and got {signature.args[0]}")
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    pointer = builder.gep(data, [context.cast(builder, values[1], signature.args[1], types.intp)])
    if not width:
        return pointer
    element = context.get_data_type(signature.args[0].dtype)
    return builder.bitcast(pointer, ir.VectorType(element, width).as_pointer())


def _strided(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Pointers to entry `values[2]` of `WIDTH` rows from `values[1]`; the last row repeats."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    shape = cgutils.unpack_tuple(builder, array.shape)
    first, entry = (context.cast(builder, values[k], signature.args[k], types.intp) for k in (1, 2))
    stride = first.type(1)
    last = builder.sub(shape[0], first.type(1))
    for extent in shape[1:]:
        stride = builder.mul(stride, extent)
    pointers = []
    for offset in range(WIDTH):
        row = builder.add(first, first.type(offset))
        row = builder.select(builder.icmp_signed("<", row, last), row, last)
        pointers.append(builder.gep(builder.gep(array.data, [builder.mul(row, stride)]), [entry]))
    return pointers


@intrinsic
def gather(typing: Any, array: Any, first: Any, entry: Any) -> Any:
    """Flat entry `entry` of the `WIDTH` rows from `first`. Past the end, the last row repeats."""

    def emit(context: Any, builder: Any, *call: Any) -> Any:
        return _pack(builder, [builder.load(p) for p in _strided(context, builder, *call)])

    return _Vector(WIDTH)(array, first, entry), emit


@intrinsic
def scatter(typing: Any, array: Any, first: Any, entry: Any, lanes: Any) -> Any:
    """The reverse of `gather`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for position, pointer in enumerate(_strided(context, builder, signature, values)):
            builder.store(builder.extract_element(values[3], _INDEX(position)), pointer)

    return types.void(array, first, entry, lanes), emit


@intrinsic
def columns(typing: Any, table: Any, rows: Any, first: Any) -> Any:
    """The columns of an (n, `WIDTH`) `table`, at the `WIDTH` `rows` from flat entry `first`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, numbers = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[:2], values, strict=False)
        )
        whole_rows = builder.bitcast(data, ir.VectorType(_DOUBLE, WIDTH).as_pointer())
        numbers = builder.gep(numbers, [values[2]])
        picked = [builder.load(builder.gep(numbers, [_INDEX(k)])) for k in range(WIDTH)]
        vectors = [builder.load(builder.gep(whole_rows, [row]), align=8) for row in picked]
        # Swapping the off-diagonal blocks of each size transposes the whole.
        for size in (1 << power for power in range(WIDTH.bit_length() - 1)):
            low = [WIDTH + k - size if k & size else k for k in range(WIDTH)]
            for one in (k for k in range(WIDTH) if not k & size):
                pair = vectors[one], vectors[one + size]
                for shift in 0, size:
                    picks = ir.Constant(ir.VectorType(_INDEX, WIDTH), [k + shift for k in low])
                    vectors[one + shift] = builder.shuffle_vector(*pair, picks)
        return context.make_tuple(builder, signature.return_type, vectors)

    return types.UniTuple(_Vector(WIDTH), WIDTH)(table, rows, types.intp), emit


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """`WIDTH` consecutive entries from flat `index`. The array may be of single precision."""

    def emit(context: Any, builder: Any, *call: Any) -> Any:
        lanes = builder.load(_address(context, builder, call[0], call[1], WIDTH), align=4)
        is_double = array.dtype == types.float64
        return lanes if is_double else builder.fpext(lanes, ir.VectorType(_DOUBLE, WIDTH))

    return _Vector(WIDTH)(array, index), emit


@intrinsic
def load4(typing: Any, array: Any, index: Any) -> Any:
    """Four consecutive entries, from flat `index`."""

    def emit(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, call[0], call[1], 4), align=8)

    return _Vector(4)(array, index), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The reverse of `load` and `load4`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(
            values[2], _address(context, builder, signature, values, lanes.width), align=8
        )

    return types.void(array, index, lanes), emit


@intrinsic
def load3(typing: Any, array: Any, index: Any) -> Any:
    """Three consecutive entries, from flat `index`, and a zero."""

    def emit(context: Any, builder: Any, *call: Any) -> Any:
        first = _address(context, builder, *call)
        scalars = [builder.load(builder.gep(first, [_INDEX(k)])) for k in range(3)]
        return _pack(builder, [*scalars, _DOUBLE(0)])

    return _Vector(4)(array, index), emit


@intrinsic
def store3(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The reverse of `load3`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        picks = ir.Constant(ir.VectorType(_INDEX, 3), [0, 1, 2])
        point = builder.shuffle_vector(values[2], values[2], picks)
        builder.store(point, _address(context, builder, signature, values, 3), align=8)

    return types.void(array, index, lanes), emit


@intrinsic
def point(typing: Any, x: Any, y: Any, z: Any) -> Any:
    """The four lanes (x, y, z, 0)."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _pack(builder, [*values, _DOUBLE(0)])

    return _Vector(4)(types.float64, types.float64, types.float64), emit


@intrinsic
def lane(typing: Any, lanes: Any, position: Any) -> Any:
    """One lane, as a scalar."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(lanes, types.intp), emit


@intrinsic
def turn(typing: Any, lanes: Any) -> Any:
    """The point (y, z, x, 0)."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        picks = ir.Constant(ir.VectorType(_INDEX, 4), [1, 2, 0, 3])
        return builder.shuffle_vector(values[0], values[0], picks)

    return lanes(lanes), emit


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    """Whether a comparison holds in at least one lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(mask.width))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), emit


@intrinsic
def lane_bits(typing: Any, mask: Any) -> Any:
    """An integer with a bit for each lane in which a comparison holds."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.width)), ir.IntType(64))

    return types.int64(mask), emit


@intrinsic
def trailing_zeros(typing: Any, bits: Any) -> Any:
    """The position of an integer's lowest set bit."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return bits(bits), emit


@intrinsic
def short_loop(typing: Any) -> Any:
    """Keeps the loop around it from being unrolled, which doubles the cost of a few rounds."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [])
        mark = cgutils.get_or_insert_function(builder.module, kind, "llvm.sideeffect")
        builder.call(mark, [], attrs=("convergent",))

    return types.void(), emit
