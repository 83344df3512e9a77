# mypy: allow-subclassing-any
"""Compile inner functions no further than to LLVM's IR.

Left alone, numba optimises each function with all that it calls and makes machine code of it, at
every level of a deep tree of calls. Only the outermost needs that.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.untyped_passes import IRProcessing
from numba.np.ufunc.array_exprs import _lower_array_expr

from wlcp_framework.compiled.fusion import fused, is_plain
from wlcp_framework.compiled.simplify import Simplify


class _Unfinished(JITCodeLibrary):
    """Code that is only ever linked into other code."""

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InnerCompiler(CompilerBase):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        target = self.state.targetctx

        def lower(lowerer: Any, expression: Any) -> Any:
            # Numba's own helpers inherit the target, and are shared with other people's code.
            ours = isinstance(lowerer.library, _Unfinished) and is_plain(lowerer, expression)
            return (fused if ours else _lower_array_expr)(lowerer, expression)

        self.state.library = _Unfinished(target.codegen(), "inner")
        self.state.targetctx = target.subtarget(
            special_ops=target.special_ops | {"arrayexpr": lower}
        )

    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(Simplify, IRProcessing)
        passes.finalize()
        return [passes]


INNER = {
    "error_model": "numpy",
    "pipeline_class": _InnerCompiler,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
"""Options for a function that Python never calls. Division by zero gives infinity, as in NumPy."""
INLINED = INNER | {"forceinline": True}
