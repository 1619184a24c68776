"""A flow's local rates as one small compiled function, which the solver's kernels call by its address.

Only this function depends on the model. The kernels are compiled once and serve every model at the same speed.
"""

from functools import cache, lru_cache
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fielddata.engine.arrays import Array
from fielddata.engine.compiling import kernel
from numerics import codegen
from theory.model import Model

_SOURCE = """
def rates(state, out, stride, count, parameters):
{constants}
    for i in range(count):
{body}
"""
_NUMBERS = types.CPointer(types.float64)
_SIGNATURE = types.void(_NUMBERS, _NUMBERS, types.intp, types.intp, _NUMBERS)


def rates_address(model: Model) -> int:
    """The address to give to `call_rates`. It stays valid for the life of the process."""
    return int(_compiled(_source(model)).address)


@lru_cache(maxsize=32)
def _source(model: Model) -> str:
    species, parameters = range(len(model.species)), range(len(model.symbols))
    names = {model.state[s]: f"u{s}" for s in species} | {model.symbols[k]: f"p{k}" for k in parameters}
    body = [f"u{s} = state[{s} * stride + i]" for s in species]
    body += codegen.assignments([f"out[{s} * stride + i]" for s in species], model.equations, names)
    constants = [f"p{k} = parameters[{k}]" for k in parameters]
    return _SOURCE.format(constants=codegen.indented(constants, 1), body=codegen.indented(body, 2))


@cache  # never evicted, because kernels hold only the address
def _compiled(source: str) -> Any:
    rates, options = codegen.compiled(source).rates, {"error_model": "numpy", "fastmath": {"contract"}}
    try:
        return numba.cfunc(_SIGNATURE, cache=True, **options)(rates)
    except RuntimeError:  # no cache folder can be written
        return numba.cfunc(_SIGNATURE, **options)(rates)


@intrinsic
def call_rates(typing: Any, address: Any, state: Any, out: Any, first: Any, count: Any, parameters: Any) -> Any:
    """In a kernel: the rates at ``count`` nodes from ``first``. Both arrays are (species, nodes), of one shape."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        source, target, values = (context.make_array(signature.args[k])(context, builder, args[k]) for k in (1, 2, 5))
        starts = [builder.gep(array.data, [args[3]]) for array in (source, target)]
        given = [*starts, builder.extract_value(source.shape, 1), args[4], values.data]
        function = ir.FunctionType(ir.VoidType(), [value.type for value in given])
        builder.call(builder.inttoptr(args[0], function.as_pointer()), given)
        return context.get_dummy_value()

    if not all(array.layout == "C" and array.dtype == types.float64 for array in (state, out, parameters)):
        return None
    return types.none(types.intp, state, out, types.intp, types.intp, parameters), build


@kernel
def fill_rates(address: int, state: Array, out: Array, first: int, last: int, parameters: Array) -> None:
    """`call_rates`, from Python."""
    call_rates(address, state, out, first, last - first, parameters)
