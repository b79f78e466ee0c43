"""Compiles the parts of kernels, which Python never calls, no further than a kernel needs to link them in.

numba's own decorators optimise every function and turn it into machine code, and then do both again within
each caller. For parts, all but the last time is wasted, and makes the first run after installing wait.
"""

# mypy: allow-untyped-calls

from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core import cgutils, codegen, compiler, registry, targetconfig, types
from numba.extending import intrinsic


class _Unfinished(codegen.JITCodeLibrary):
    """LLVM code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def part(function: Callable[..., object], *, inline: bool) -> object:
    """A stand-in for the function, which compiled code can call with positional arguments."""

    def call(_typing: Any, *given: Any) -> Any:
        [arguments] = given if len(given) == 1 and isinstance(given[0], types.StarArgTuple) else [given]
        counts_references = targetconfig.ConfigStack().top().nrt
        compiled = _compiled(function, tuple(map(types.unliteral, arguments)), inline, counts_references)

        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            context.add_linking_libs([compiled.library])
            unpacked = cgutils.unpack_tuple(builder, values[0])
            return context.call_internal(builder, compiled.fndesc, compiled.signature, unpacked)

        return compiled.signature.return_type(types.StarArgTuple(compiled.signature.args)), generate

    call.__name__ = function.__name__
    return intrinsic(call)


@cache
def _compiled(function: Any, arguments: tuple[Any, ...], inline: bool, counts_references: bool) -> Any:
    target = registry.cpu_target
    flags: Any = compiler.Flags()
    options = {"nopython": True, "error_model": "numpy", "forceinline": inline, "_nrt": counts_references}
    target.options.parse_as_flags(flags, options)
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    library = _Unfinished(target.target_context.codegen(), function.__qualname__)
    contexts = target.typing_context, target.target_context
    return compiler.compile_extra(*contexts, function, arguments, None, flags, {}, library)
