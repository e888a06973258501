"""Sums to which several threads add at once. Integers give the same sum in any order."""

from typing import Any

from numba import types
from numba.extending import lower_builtin, type_callable

from wflow_kernels.support.jobs import Ints


def add_to(sums: Ints, index: int, amount: int) -> None:
    """``sums[index] += amount`` as one step, in a contiguous array."""
    sums[index] += amount


type_callable(add_to)(
    lambda context: lambda sums, index, amount: types.none(sums, types.int64, types.int64)
)


@lower_builtin(add_to, types.Array, types.int64, types.int64)  # type: ignore[untyped-decorator]
def _add_atomically(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    builder.atomic_rmw("add", builder.gep(array.data, [values[1]]), values[2], "monotonic")
    return context.get_dummy_value()
