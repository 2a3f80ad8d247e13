"""Shortens compiling, through names that numba does not publish.

numba optimises each function together with all that it calls, and makes machine code of it, even
where only other compiled code will call it. It also compiles a function again for each constant
that is passed to it. Leaving out both halves the time. With any release of numba but those that
were tested, none of this is used, and compiling is only slower.
"""

import gc
from typing import Any

import numba

IS_TESTED_RELEASE = (0, 62) <= numba.version_info.short <= (0, 68)

if IS_TESTED_RELEASE:
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
        """Holds a function's code as it was lowered, for a kernel to link and optimise."""

        @property
        def codegen(self) -> Any:
            return self

        def set_env(self, name: str, environment: Any) -> None:
            pass

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            return 0

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

    class _LinkOnlyCompiler(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            codegen = self.state.targetctx.codegen()
            self.state.library = _LinkOnlyLibrary(codegen, function.__qualname__)
            return super().compile_extra(function)

    class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
        """Optimises a kernel with all that it calls, once."""

        def _optimize_final_module(self) -> None:
            for function in self._final_module.functions:
                if function.linkage.name == "linkonce_odr" and not function.is_declaration:
                    function.linkage = "internal"  # So LLVM may drop it, or its unused arguments.
            # No loop here is long and plain enough to gain from vectorising.
            passes, builder = self._codegen._module_pass_manager(opt=2, loop_vectorize=False)
            passes.run(self._final_module, builder)

    class _KernelCompiler(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            codegen = self.state.targetctx.codegen()
            self.state.library = _KernelLibrary(codegen, function.__qualname__)
            self.state.library.enable_object_caching()
            was_collecting = gc.isenabled()
            gc.disable()  # Its passes over the compiler's many objects take a tenth of the time.
            try:
                return super().compile_extra(function)
            finally:
                if was_collecting:
                    gc.enable()


def njit_kernel(function: Any, **flags: Any) -> Any:
    """Does what `numba.njit` does, for a function that Python calls."""
    pipeline = {"pipeline_class": _KernelCompiler} if IS_TESTED_RELEASE else {}
    return numba.njit(**pipeline, **flags)(function)


def njit_callee(function: Any, **flags: Any) -> Any:
    """Does what `numba.njit` does, for a function that only compiled code calls."""
    if not IS_TESTED_RELEASE or numba.config.DISABLE_JIT:
        return numba.njit(no_cpython_wrapper=True, **flags)(function)
    callee = numba.njit(no_cpython_wrapper=True, pipeline_class=_LinkOnlyCompiler, **flags)(
        function
    )
    template_for = callee.get_call_template
    callee.get_call_template = lambda types, named: template_for(
        tuple(map(numba.types.unliteral, types)), named
    )
    return callee
