"""Arrays without Python's negative indices, whose test at every access slows short loops."""

import operator
from typing import Any

from numba import types
from numba.extending import lower_builtin, models, register_model


class FromZero(types.Array):
    """The type of an array in a `Struct`, and of its rows."""

    def __init__(self, dtype: types.Type, ndim: int, layout: Any) -> None:
        super().__init__(dtype, ndim, layout, name=f"from_zero({dtype}, {ndim}d, {layout})")

    def copy(self, *arguments: Any, **changes: Any) -> Any:
        plain = super().copy(*arguments, **changes)
        return FromZero(plain.dtype, plain.ndim, plain.layout)


register_model(FromZero)(models.ArrayModel)


def _shaped_like(index: types.Type, integer: types.Integer) -> types.Type:
    return types.UniTuple(integer, len(index)) if isinstance(index, types.BaseTuple) else integer


@lower_builtin(operator.getitem, FromZero, types.Integer)
@lower_builtin(operator.getitem, FromZero, types.BaseTuple)
@lower_builtin(operator.setitem, FromZero, types.Integer, types.Any)
@lower_builtin(operator.setitem, FromZero, types.BaseTuple, types.Any)
def _access(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """numba's own access, with the index taken as unsigned."""
    array, index, *stored = signature.args
    position = context.cast(builder, values[1], index, _shaped_like(index, types.int64))
    plain = types.Array(array.dtype, array.ndim, array.layout)
    unsigned = signature.return_type(plain, _shaped_like(index, types.uint64), *stored)
    access = context.get_function(operator.setitem if stored else operator.getitem, unsigned)
    return access(builder, (values[0], position, *values[2:]))
