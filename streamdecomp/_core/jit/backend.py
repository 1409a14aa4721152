"""From LLVM code to machine code, once for each kernel.

Numba optimises every function and gives it machine code, and then does both again inside each of
its callers. Here a function stays a `Part`, as it was written, until a kernel links all of its own.
"""

from __future__ import annotations

import gc
import sys
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils, codegen, compiler, pythonapi, registry, types
from numba.core.runtime import rtsys
from numba.np.numpy_support import as_dtype

_GUARDED = "guarded "
"""How the name of a linked library begins, which the cache keeps."""


class Part(codegen.JITCodeLibrary):
    """One function's LLVM code, with no machine code."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """The function and all that it calls, each once."""
        needed = [self]
        for library in needed:
            if isinstance(library, Part):
                needed += [x for x in dict.fromkeys(library._linking_libraries) if x not in needed]
        module = self._final_module.clone()
        for library in needed[1:]:
            if isinstance(library, Part):
                module.link_in(library._final_module, preserve=True)
        for library in needed[1:]:  # numba's own come last, since only what is called is taken
            if not isinstance(library, Part) and library is not rtsys.library:
                module.link_in(library._get_module_for_linking(), preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = "linkonce_odr"
        return module


class _Whole(codegen.JITCodeLibrary):
    """A kernel's entry from Python, and all that it calls."""

    _optimize_functions = Part._optimize_functions

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = "internal"  # which lets LLVM drop the arguments that are unused
        passes, builder = self._codegen._module_pass_manager(slp_vectorize=True)
        passes.run(self._final_module, builder)


class Kernel(registry.CPUDispatcher):
    """A function's entry from Python. Other kernels call the function itself, which is `part`."""

    def __init__(self, part: Any, options: dict[str, Any]) -> None:
        class Linker(compiler.Compiler):
            def compile_extra(self, function: Any) -> Any:
                collecting = gc.isenabled()
                gc.disable()  # it would search the compiler's many objects again and again
                try:
                    part.compile(self.state.args)
                    return _link(part.overloads[self.state.args])
                except Exception:  # if the function is at fault, numba will say how
                    return super().compile_extra(function)
                finally:
                    if collecting:
                        gc.enable()

        self.part = part
        super().__init__(part.py_func, targetoptions=options, pipeline_class=Linker)

    @property
    def _numba_type_(self) -> Any:
        return self.part._numba_type_


def is_guarded(result: Any) -> bool:
    """Whether compiled code checks the arguments that it gets from Python."""
    return bool(result.library.name.startswith(_GUARDED))


def _link(part: Any) -> Any:
    context, described = part.target_context, part.fndesc
    whole = _Whole(context.codegen(), _GUARDED + described.qualname)
    whole.enable_object_caching()
    whole.add_linking_library(part.library)
    guarding = context.subtarget(get_python_api=lambda builder: _Guard(context, builder))
    guarding.create_cpython_wrapper(whole, described, part.environment, part.call_helper, True)
    entry = type(context).get_executable(context, whole, described, part.environment)
    return part._replace(library=whole, entry_point=entry, metadata={})


_BYTE, _INT, _POINTER = ir.IntType(8), ir.IntType(32), ir.IntType(8).as_pointer()
_HEAD = ir.ArrayType(_BYTE, object.__basicsize__)
# The public start of numpy's PyArrayObject and PyArray_Descr, in ndarraytypes.h.
_DTYPE = ir.LiteralStructType([_HEAD, _POINTER, _BYTE, _BYTE, _BYTE])
_ARRAY = ir.LiteralStructType([_HEAD, _POINTER, _INT, *[_POINTER] * 3, _DTYPE.as_pointer(), _INT])
_KIND, _BYTE_ORDER, _NDIM, _DESCR, _FLAGS = 2, 4, 2, 6, 7
_SWAPPED = _BYTE(ord(">" if sys.byteorder == "little" else "<"))
_LAYOUT_FLAGS, _ALIGNED, _WRITEABLE = {"A": 0, "C": 0x1, "F": 0x2}, 0x100, 0x400
_LARGEST_ARRAY = ir.ArrayType(ir.IntType(64), 5 + 2 * 64)


class _Guard(pythonapi.PythonAPI):
    """Refuses with a TypeError an array that is not of the type that the code was compiled for."""

    def to_native_value(self, kind: Any, argument: Any) -> Any:
        if isinstance(kind, types.Array):
            scratch = self.builder.bitcast(self.builder.alloca(_LARGEST_ARRAY), _POINTER)
            self._require(self.numba_array_adaptor(argument, scratch), 0)  # it is an array at all
            array = self.builder.bitcast(argument, _ARRAY.as_pointer())
            flags = _LAYOUT_FLAGS[kind.layout] | kind.aligned * _ALIGNED | kind.mutable * _WRITEABLE
            self._require(self.builder.and_(self._field(array, _FLAGS), _INT(flags)), flags)
            self._require(self._field(array, _NDIM), kind.ndim)
            dtype = self._field(array, _DESCR)
            self._require(self._field(dtype, _KIND), ord(as_dtype(kind.dtype).kind))
            self._require(
                self.builder.icmp_signed("==", self._field(dtype, _BYTE_ORDER), _SWAPPED), 0
            )
        return super().to_native_value(kind, argument)

    def _field(self, pointer: Any, position: int) -> Any:
        return self.builder.load(cgutils.gep_inbounds(self.builder, pointer, 0, position))

    def _require(self, value: Any, wanted: int) -> None:
        with cgutils.if_unlikely(
            self.builder, self.builder.icmp_signed("!=", value, value.type(wanted))
        ):
            self.err_set_string("PyExc_TypeError", "an array is not as the kernel expects")
            self.builder.ret(self.get_null_object())
