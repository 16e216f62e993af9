"""Optimise and assemble a kernel once, as part of its entry, and not again in each caller."""

# ruff: noqa: SLF001
from typing import Any

from numba.core import codegen


class LinkedOnly(codegen.JITCodeLibrary):
    """The code of a function that runs only as it is linked into others."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        """Give the engine this module's variables, but no code, and link nothing yet."""
        self._own, self._final_module = self._final_module, self._final_module.clone()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        self._finalize_final_module()

    def _verify_declare_only_symbols(self) -> None:
        pass  # the entry verifies them all

    def _get_module_for_linking(self) -> Any:
        """This function and all that it calls, each once."""
        self._ensure_finalized()
        module, linked, waiting = self._own.clone(), {self}, list(self._linking_libraries)
        shared = []
        while waiting:
            if (library := waiting.pop(0)) in linked:
                continue
            linked.add(library)
            if isinstance(library, LinkedOnly):
                module.link_in(library._own, preserve=True)
                waiting += library._linking_libraries
            else:
                shared.append(library)
        # Shared definitions are linked only where they are called, and so come last.
        for library in shared:
            module.link_in(library._get_module_for_linking(), preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"
        return module


class Entry(codegen.JITCodeLibrary):
    """The code of a function that Python calls."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith("_ZN7cpython"):  # it only unpacks the arguments
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        """Without numba's first round, which serves only to prune reference counts."""
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                # No other copy may stand in for this one, nor this for another: LLVM may drop its
                # arguments, and the engine would still find an "internal" function by its name.
                function.linkage = "private"
        manager, builder = self._codegen._module_pass_manager(opt=2)
        manager.run(self._final_module, builder)
