"""What the driver needs of the processor, and numba has no word for."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

_intrinsic: Any = intrinsic


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Of the item at a flat position in an array, which are the first two arguments."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(data, [arguments[1]])


def _call(typing_context: Any, address: Any, workspace: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[1])(context, builder, arguments[1]).data
        kind = ir.FunctionType(ir.VoidType(), [data.type])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [data])

    return numba.void(address, workspace), generate


def _prefetch(typing_context: Any, array: Any, position: Any) -> Any:
    def generate(context: Any, builder: Any, *call: Any) -> None:
        address = builder.bitcast(_address(context, builder, *call), cgutils.voidptr_t)
        reading_data_to_keep = [cgutils.int32_t(flag) for flag in (0, 3, 1)]
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(prefetch, [address, *reading_data_to_keep])

    return numba.void(array, position), generate


def _publish(typing_context: Any, counts: Any, position: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        builder.store_atomic(arguments[2], address, "release", align=8)

    return numba.void(counts, position, numba.int64), generate


def _published(typing_context: Any, counts: Any, position: Any) -> Any:
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load_atomic(_address(context, builder, *call), "acquire", align=8)

    return numba.int64(counts, position), generate


def _draw(typing_context: Any, counts: Any, position: Any) -> Any:
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        address = _address(context, builder, *call)
        return builder.atomic_rmw("add", address, ir.IntType(64)(1), "monotonic")

    return numba.int64(counts, position), generate


#: Runs the machine code at an address on a workspace.
call = _intrinsic(_call)
#: Asks for a value to be brought into the cache. A position past the array's end does no harm.
prefetch = _intrinsic(_prefetch)
#: A thread that finds a count `published` also sees all that was written before `publish`.
publish, published = _intrinsic(_publish), _intrinsic(_published)
#: Raises a count by one, and gives what it was. No two threads draw the same number.
draw = _intrinsic(_draw)
