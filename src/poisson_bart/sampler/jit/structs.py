"""Dataclasses that compiled code reads and writes in place.

numba copies a tuple of arrays at every call and counts references to a jitclass's, and either costs
more than a tree update. A `Struct` is passed as one pointer.
"""

from functools import cache
from types import FunctionType
from typing import Any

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


class Struct:
    """Base of the dataclasses. Compiled code may call their methods and assign their numbers."""

    # numba looks here first. Working the type out anew takes half a millisecond a call, so a
    # field must keep its type once compiled code has seen it.
    __slots__ = ("_numba_type_",)
    _numba_type_: "StructType"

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


@unbox(StructType)
def _unbox(struct: StructType, instance: Any, call: Any) -> NativeValue:
    """Lay the fields out on the stack for the call, and copy the numbers back after it."""
    builder, python = call.builder, call.pyapi
    pointer = cgutils.alloca_once(builder, _layout(call.context.data_model_manager, struct))
    natives = {}
    failed = cgutils.false_bit
    for name, field in struct.fields.items():
        attribute = python.object_getattr_string(instance, name)
        natives[name] = call.unbox(field, attribute)
        python.decref(attribute)
        builder.store(natives[name].value, _address(builder, struct, pointer, name))
        failed = builder.or_(failed, natives[name].is_error)

    def write_back() -> None:
        for name, field in struct.fields.items():
            if _is_number(field):
                value = builder.load(_address(builder, struct, pointer, name))
                number = python.from_native_value(field, value)
                python.object_setattr_string(instance, name, number)
                python.decref(number)
            if natives[name].cleanup is not None:
                natives[name].cleanup()
            call.context.nrt.decref(builder, field, natives[name].value)

    return NativeValue(pointer, is_error=failed, cleanup=write_back)
