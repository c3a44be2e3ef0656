"""Group elements as tuples of vectors: one vector per real component, one link per lane."""

from typing import Any, TypeAlias

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from signlab.kernels.jit import inline
from signlab.kernels.simd import LANES, load, store

Element: TypeAlias = Any
"""2 vectors for U(1), 4 for SU(2) and 18 for SU(3). Any tuple that long can name the group."""

Doubles: TypeAlias = NDArray[np.float64]


@intrinsic
def each(typing: Any, function: Any, operands: Any) -> Any:
    """Map a function over the tuples among its operands; the others go to every call."""
    spread = [isinstance(operand, types.UniTuple) for operand in operands]
    (count,) = {len(operand) for operand, many in zip(operands, spread, strict=True) if many}
    kinds = tuple(x.dtype if many else x for x, many in zip(operands, spread, strict=True))
    single = typing.resolve_function_type(function, kinds, {})
    returns = single.return_type != types.none
    result = types.UniTuple(single.return_type, count) if returns else types.none

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        call = context.get_function(function, single)
        values = list(zip(cgutils.unpack_tuple(builder, arguments[1]), spread, strict=True))
        calls = [
            call(builder, [builder.extract_value(x, i) if many else x for x, many in values])
            for i in range(count)
        ]
        return context.make_tuple(builder, result, calls) if returns else None

    return result(function, operands), emit


@intrinsic
def places(typing: Any, like: Any, start: Any, stride: Any) -> Any:
    """Return (start, start + stride, …), as long as the tuple `like`."""
    result = types.UniTuple(types.intp, len(like))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _, first, step = arguments
        steps = [builder.add(first, builder.mul(step, step.type(i))) for i in range(len(like))]
        return context.make_tuple(builder, result, steps)

    return result(like, types.intp, types.intp), emit


@inline
def read(like: Element, work: Doubles, start: int) -> Element:
    """Read as many consecutive vectors as `like` has components."""
    return each(load, (work, places(like, start, LANES)))


@inline
def write(element: Element, work: Doubles, start: int) -> None:
    """Write an element as consecutive vectors."""
    each(store, (work, places(element, start, LANES), element))
