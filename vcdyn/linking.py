"""Make machine code only for the kernels that Python calls, and not again for each function inside them.

Numba gives every function a wrapper for Python, optimises it and translates it into machine code. It then
copies the function into each caller and does all that again, at every level of calls. Only the outermost
copy ever runs, so the inner ones stop here at LLVM's intermediate code.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import codegen, compiler, registry


class _IntermediateCode(codegen.JITCodeLibrary):
    """A function's code, which its callers link in. It has no machine code of its own."""

    counts_references = True

    def _optimize_final_module(self: Any) -> None:
        # Needless counting of references to arrays is removed well only function by function.
        if self.counts_references:
            super()._optimize_final_module()

    def _finalize_final_module(self: Any) -> None:
        self._finalized = True
        self._get_module_for_linking()  # keeps a copy for the callers
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # for which LLVM emits nothing
        super()._finalize_final_module()


class _InnerCompiler(compiler.Compiler):
    def compile_extra(self, func: Callable[..., Any]) -> Any:
        self.state.library = _IntermediateCode(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.counts_references = self.state.flags.nrt
        return super().compile_extra(func)


INNER: dict[str, Any] = {"pipeline_class": _InnerCompiler, "no_cpython_wrapper": True}
"""Numba's options for a function that only compiled code calls."""


class _Kernel(registry.CPUDispatcher):
    """A kernel that other kernels see as its `inner` twin."""

    inner: Any

    @property
    def _numba_type_(self) -> Any:
        return self.inner._numba_type_


def compile_lazily(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """`numba.njit(**options)(function)`, which both Python and other kernels can call."""
    options = {"no_cfunc_wrapper": True, **options}
    outer: Any = numba.njit(**options)(function)
    if outer is not function:  # as it is under NUMBA_DISABLE_JIT
        outer.inner = numba.njit(**options, **INNER)(function)
        outer.__class__ = _Kernel
    return outer
