"""Dataclasses that compiled code reads and writes in place.

numba copies a tuple of arrays at every call and counts references to a jitclass's, and either costs
more than a tree update. A `Struct` is passed as one pointer.
"""

from typing import Any

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, typeof_impl, unbox


class Struct:
    """Base of the dataclasses. Compiled code may assign their numbers, but not their arrays."""


class StructType(types.Type):
    def __init__(self, name: str, fields: dict[str, types.Type]) -> None:
        self.fields = fields
        super().__init__(name)

    @property
    def key(self) -> tuple[Any, ...]:
        return self.name, tuple(self.fields.items())


@typeof_impl.register(Struct)
def _type_of(value: Struct, context: Any) -> StructType:
    fields = {name: typeof(field) for name, field in vars(value).items()}
    return StructType(type(value).__name__, fields)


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

    def generic_resolve(self, struct: StructType, name: str) -> types.Type | None:
        return struct.fields.get(name)


def _address(builder: Any, struct: StructType, pointer: Any, name: str) -> Any:
    return cgutils.gep_inbounds(builder, pointer, 0, list(struct.fields).index(name))


@lower_getattr_generic(StructType)
def _get(context: Any, builder: Any, struct: StructType, pointer: Any, name: str) -> Any:
    value = builder.load(_address(builder, struct, pointer, name))
    return impl_ret_borrowed(context, builder, struct.fields[name], value)


@lower_setattr_generic(StructType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    struct, given = signature.args
    if not isinstance(struct.fields[name], types.Number | types.Boolean):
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
            if isinstance(field, types.Number | types.Boolean):
                value = builder.load(_address(builder, struct, pointer, name))
                number = python.from_native_value(field, value)
                python.object_setattr_string(instance, name, number)
                python.decref(number)
            if natives[name].cleanup is not None:
                natives[name].cleanup()
            call.context.nrt.decref(builder, field, natives[name].value)

    return NativeValue(pointer, is_error=failed, cleanup=write_back)
