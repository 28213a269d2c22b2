"""Calling one kernel from another by its address.

numba copies a helper into every function above it, and compiles it anew in each. A large one that is called
*far* is compiled only once, and only if a run needs it. Such a kernel takes its integers as int64, and it
returns an int64.
"""

from collections.abc import Callable
from typing import Any, cast

import numba
from numba.core import cgutils, types
from numba.extending import intrinsic


def address_of(far_kernel: Any, *example: object) -> int:
    """Compiles or loads a kernel for arguments like these. Every far call must have just their types."""
    signature = tuple(map(numba.typeof, example))
    far_kernel.compile(signature)
    compiled = far_kernel.overloads[signature]
    assert compiled.signature.return_type == types.int64
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _call_far(_: Any, address: Any, arguments: Any) -> Any:
    far_types = [types.int64 if isinstance(each, types.Integer) else each for each in arguments]

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        given = zip(cgutils.unpack_tuple(builder, values[1]), arguments, far_types, strict=True)
        passed = [context.cast(builder, value, own_type, far_type) for value, own_type, far_type in given]
        function_type = context.call_conv.get_function_type(types.int64, far_types)
        function = builder.inttoptr(values[0], function_type.as_pointer())
        status, result = context.call_conv.call_function(builder, function, types.int64, far_types, passed)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return result

    return types.int64(types.int64, arguments), generate


# For compiled code: calls the kernel at an address, with a tuple of arguments.
call_far = cast(Callable[[int, tuple[Any, ...]], int], intrinsic(_call_far))
