"""From a Python function to LLVM code, by a shorter way than numba's own.

Kernels use little of the language, so most of numba's passes have nothing to do. What is left is
mostly a search, made afresh for every operator and subscript, among all that numba implements.
Here each search is made once, and the commonest operations are written out directly.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from numba.core import compiler, ir, lowering, typed_passes, types, untyped_passes
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.extending import intrinsic

from streamdecomp._core.jit.backend import Part

_NUMBERS = (types.Integer, types.Float)


class Compiler(compiler.CompilerBase):
    """Compiles a function into a `Part`, or failing that in numba's own way."""

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        contexts = state.typingctx, state.targetctx
        usual = (None, state.args, state.return_type, state.flags, state.locals)
        try:
            return super().compile_extra(function)
        except Exception:  # if the function is at fault, numba will say how
            return compiler.Compiler(*contexts, *usual).compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.library = Part(state.targetctx.codegen(), state.func_id.func_qualname)
        state.typingctx = _RememberedTyping(state.typingctx)
        state.targetctx = state.targetctx.subtarget(get_executable=_no_entry)
        passes = PassManager("lean")
        for each in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            _SwapBuiltins,
            untyped_passes.ReconstructSSA,
            typed_passes.NopythonTypeInference,
            typed_passes.PreLowerStripPhis,
            _Lowering,
            typed_passes.NoPythonBackend,
        ):
            passes.add_pass(each)
        passes.finalize()
        return [passes]


class Unaliased(Compiler):
    """Tells LLVM that no two arguments overlap."""

    def define_pipelines(self) -> list[Any]:
        self.state.flags.noalias = True
        return super().define_pipelines()


def _no_entry(*_: Any) -> Any:
    """Numba files each function under its entry from Python, which must be a distinct builtin."""
    return object().__dir__


_signatures: dict[Any, Any] = {}


class _RememberedTyping:
    """A typing context that resolves each call once."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        key = function, *arguments, *dict(keywords).items()
        if key not in _signatures:
            _signatures[key] = self._resolve(function, arguments, keywords)
        return _signatures[key]

    def _resolve(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if function is operator.getitem and _picks_from_tuple(*arguments):
            return arguments[0][arguments[1].literal_value](*arguments)
        if isinstance(function, types.Dispatcher):  # or it is compiled again for each constant
            arguments = tuple(map(types.unliteral, arguments))
        return self._context.resolve_function_type(function, arguments, keywords)

    def resolve_setitem(self, target: Any, index: Any, value: Any) -> Any:
        key = operator.setitem, target, index, value
        if key not in _signatures:
            _signatures[key] = self._context.resolve_setitem(target, index, value)
        return _signatures[key]


def _picks_from_tuple(container: Any, index: Any) -> bool:
    return isinstance(container, types.BaseTuple) and isinstance(index, types.IntegerLiteral)


def _chooser(better: Callable[[Any, Any], bool]) -> Any:
    """`min` or `max` of two numbers. As in Python, the first wins unless the second is better."""

    def choose(context: Any, first: Any, second: Any) -> Any:
        kind = context.unify_types(types.unliteral(first), types.unliteral(second))

        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            compare = context.get_function(better, types.boolean(kind, kind))
            return builder.select(compare(builder, values[::-1]), values[1], values[0])

        return kind(kind, kind), build

    return intrinsic(choose)


_CHOOSERS = {"min": (min, _chooser(operator.lt)), "max": (max, _chooser(operator.gt))}


@register_pass(mutates_CFG=False, analysis_only=False)
class _SwapBuiltins(FunctionPass):
    """Numba's `min` and `max` are each a function that it compiles for every pair of types."""

    _name = "streamdecomp_swap_builtins"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for call in block.find_exprs("call"):
                called = state.func_ir.get_definition(call.func)
                if isinstance(called, ir.Global) and called.name in _CHOOSERS:
                    builtin, chooser = _CHOOSERS[called.name]
                    if called.value is builtin and len(call.args) == 2:
                        called.value = chooser
        return True


class _Lower(lowering.Lower):
    """Writes arithmetic, and the elements of contiguous arrays, in few instructions."""

    def lower_binop(self, result: Any, expr: Any, operation: Any) -> Any:
        signature = self.fndesc.calltypes[expr]
        if not all(isinstance(each, _NUMBERS) for each in signature.args):
            return super().lower_binop(result, expr, operation)
        operands = list(map(self._load_as, (expr.lhs, expr.rhs), signature.args))
        value = self.context.get_function(operation, signature)(self.builder, operands)
        return self.context.cast(self.builder, value, signature.return_type, result)

    def lower_getitem(self, result: Any, expr: Any, source: Any, index: Any, signature: Any) -> Any:
        kind, place = self.typeof(source.name), self.typeof(index.name)
        if _picks_from_tuple(kind, place):
            position = place.literal_value % len(kind)
            item = self.builder.extract_value(self.loadvar(source.name), position)
            return self.context.cast(self.builder, item, kind[position], result)
        if (pointer := self._element(source, index)) is None:
            return super().lower_getitem(result, expr, source, index, signature)
        item = self.context.unpack_value(self.builder, kind.dtype, pointer)
        return self.context.cast(self.builder, item, kind.dtype, result)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> None:
        if (pointer := self._element(target, index)) is None:
            super().lower_setitem(target, index, value, signature)
        else:
            kind = self.typeof(target.name).dtype
            self.context.pack_value(self.builder, kind, self._load_as(value, kind), pointer)

    def storevar(self, value: Any, name: str, *more: Any, **named: Any) -> None:
        """Without reference counts, the old value need not be loaded and released."""
        if name in self._singly_assigned_vars:
            super().storevar(value, name, *more, **named)
        else:
            self.builder.store(value, self.getvar(name))

    def _load_as(self, variable: Any, kind: Any) -> Any:
        name = variable.name
        return self.context.cast(self.builder, self.loadvar(name), self.typeof(name), kind)

    def _element(self, array: Any, index: Any) -> Any:
        """A pointer to `array[index]`, or None unless that is one element of a contiguous array."""
        kind, place, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        axes = list(place) if isinstance(place, types.BaseTuple) else [place]
        plain = isinstance(kind, types.Array) and kind.layout == "C" and kind.aligned
        if not plain or self.context.enable_boundscheck:
            return None
        if [types.unliteral(axis) for axis in axes] != [types.intp] * kind.ndim:
            return None
        field = self.context.data_model_manager[kind].get_field_position
        whole, indices, offset = self.loadvar(array.name), self.loadvar(index.name), None
        for axis in range(kind.ndim):
            at = indices if place is axes[0] else builder.extract_value(indices, axis)
            length = builder.extract_value(whole, [field("shape"), axis])
            if getattr(axes[axis], "literal_value", -1) < 0:
                from_end = builder.icmp_signed("<", at, at.type(0))
                at = builder.select(from_end, builder.add(at, length), at)
            offset = at if offset is None else builder.add(builder.mul(offset, length), at)
        return builder.gep(builder.extract_value(whole, field("data")), [offset])


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "streamdecomp_lowering"
    lowering_class = _Lower
