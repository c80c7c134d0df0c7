"""Dataclasses that compiled code reads and writes in place.

numba copies a tuple of arrays at every call and counts references to a jitclass's, and either costs
more than a tree update. A `Struct` is passed as one pointer.
"""

from functools import cache
from types import FunctionType
from typing import Any, Self

import numpy as np
from llvmlite import ir
from numba import from_dtype, typeof, types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, typeof_impl, unbox
from numba.np.numpy_support import map_layout

from .cache import METHODS
from .functions import TEMPLATES
from .indexing import FromZero

# Enough for an array of five dimensions.
WORDS_A_FIELD = 16


class Struct:
    """Base of the dataclasses. Compiled code may call their methods and assign their numbers."""

    # numba looks here first. Working the type out anew takes half a millisecond a call, so a
    # field must keep its type once compiled code has seen it.
    __slots__ = ("_address_", "_is_laid_out_", "_memory_", "_numba_type_")
    _numba_type_: "StructType"

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        made = super().__new__(cls)
        memory = np.zeros(WORDS_A_FIELD * len(cls.__annotations__), np.int64)
        for name, value in ("_memory_", memory), ("_address_", memory.ctypes.data):
            object.__setattr__(made, name, value)
        return made

    def __setattr__(self, name: str, value: Any) -> None:
        """Its arrays are laid out for compiled code once, and again only if one is replaced."""
        object.__setattr__(self, name, value)
        if type(value) not in (float, int, bool) or not hasattr(self, "_is_laid_out_"):
            object.__setattr__(self, "_is_laid_out_", False)

    def __getstate__(self) -> dict[str, Any]:
        """A copy has memory of its own."""
        return vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            setattr(self, name, value)

    def __init_subclass__(cls) -> None:
        for name, method in vars(cls).items():
            if isinstance(method, FunctionType):
                METHODS.setdefault(name, {})[cls.__name__] = method


class StructType(types.Type):
    def __init__(self, name: str, fields: dict[str, types.Type]) -> None:
        self.fields = fields
        super().__init__(name)

    @property
    def key(self) -> tuple[Any, ...]:
        return self.name, tuple(self.fields.items())


@typeof_impl.register(Struct)
def _type_of(value: Struct, context: Any) -> StructType:
    fields = {name: _field_type(field) for name, field in vars(value).items()}
    value._numba_type_ = StructType(type(value).__name__, fields)
    return value._numba_type_


def _field_type(field: Any) -> types.Type:
    if not isinstance(field, np.ndarray):
        return typeof(field)
    return _array_type(field.dtype, field.ndim, map_layout(field))


@cache
def _array_type(dtype: Any, ndim: int, layout: str) -> FromZero:
    return FromZero(from_dtype(dtype), ndim, layout)


def _layout(manager: Any, struct: StructType) -> ir.Type:
    members = [manager.lookup(field).get_value_type() for field in struct.fields.values()]
    return ir.LiteralStructType(members)


@register_model(StructType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, struct: StructType) -> None:
        super().__init__(manager, struct, _layout(manager, struct).as_pointer())


@infer_getattr
class _Attributes(AttributeTemplate):
    key = StructType

    def resolve(self, struct: StructType, name: str) -> types.Type | None:
        method = METHODS.get(name, {}).get(struct.name)
        return types.BoundFunction(TEMPLATES[method], struct) if method else struct.fields.get(name)


def _address(builder: Any, struct: StructType, pointer: Any, name: str) -> Any:
    return cgutils.gep_inbounds(builder, pointer, 0, list(struct.fields).index(name))


def _is_number(field: types.Type) -> bool:
    return isinstance(field, types.Number | types.Boolean)


def _load_unchanging(builder: Any, address: Any) -> Any:
    """Load word by word, telling the compiler that it may keep each across any store."""
    kind = address.type.pointee
    if not isinstance(kind, ir.Aggregate):
        word = builder.load(address)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    value = kind(ir.Undefined)
    for place in range(len(kind)):
        part = _load_unchanging(builder, cgutils.gep_inbounds(builder, address, 0, place))
        value = builder.insert_value(value, part, place)
    return value


@lower_getattr_generic(StructType)
def _get(context: Any, builder: Any, struct: StructType, pointer: Any, name: str) -> Any:
    field, address = struct.fields[name], _address(builder, struct, pointer, name)
    value = builder.load(address) if _is_number(field) else _load_unchanging(builder, address)
    return impl_ret_borrowed(context, builder, field, value)


@lower_setattr_generic(StructType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    struct, given = signature.args
    if not _is_number(struct.fields[name]):
        raise TypeError(f"compiled code cannot replace {struct}.{name}")
    value = context.cast(builder, arguments[1], given, struct.fields[name])
    builder.store(value, _address(builder, struct, arguments[0], name))


def _attribute(call: Any, instance: Any, name: str, kind: types.Type) -> NativeValue:
    attribute = call.pyapi.object_getattr_string(instance, name)
    native = call.unbox(kind, attribute)
    call.pyapi.decref(attribute)
    return native


def _assign(call: Any, instance: Any, name: str, kind: types.Type, value: Any) -> None:
    boxed = call.pyapi.from_native_value(kind, value)
    call.pyapi.object_setattr_string(instance, name, boxed)
    call.pyapi.decref(boxed)


@unbox(StructType)
def _unbox(struct: StructType, instance: Any, call: Any) -> NativeValue:
    """Copy its numbers into its memory for the call, and back after it."""
    builder, context = call.builder, call.context
    address = _attribute(call, instance, "_address_", types.intp).value
    pointer = builder.inttoptr(address, _layout(context.data_model_manager, struct).as_pointer())
    changing = {
        name: _attribute(call, instance, name, field)
        for name, field in struct.fields.items()
        if _is_number(field) or isinstance(field, StructType)
    }
    for name, native in changing.items():
        builder.store(native.value, _address(builder, struct, pointer, name))
    with builder.if_then(
        builder.not_(_attribute(call, instance, "_is_laid_out_", types.boolean).value)
    ):
        for name in (name for name in struct.fields if name not in changing):
            field = struct.fields[name]
            value = _attribute(call, instance, name, field).value
            # The instance keeps it alive, so no references are counted.
            borrowed = cgutils.create_struct_proxy(field)(context, builder, value)
            borrowed.meminfo = cgutils.get_null_value(borrowed.meminfo.type)
            builder.store(borrowed._getvalue(), _address(builder, struct, pointer, name))
            context.nrt.decref(builder, field, value)
        _assign(call, instance, "_is_laid_out_", types.boolean, cgutils.true_bit)

    def write_back() -> None:
        for name, native in changing.items():
            if _is_number(field := struct.fields[name]):
                value = builder.load(_address(builder, struct, pointer, name))
                with builder.if_then(_differ(builder, value, native.value)):
                    _assign(call, instance, name, field, value)
            elif native.cleanup is not None:
                native.cleanup()

    failed = call.pyapi.c_api_error()
    return NativeValue(pointer, is_error=failed, cleanup=write_back)


def _differ(builder: Any, one: Any, other: Any) -> Any:
    is_whole = isinstance(one.type, ir.IntType)
    return (builder.icmp_unsigned if is_whole else builder.fcmp_unordered)("!=", one, other)
