"""Shorter ways through Numba's compiler.

Numba optimises each function and makes machine code of it, and does both again inside every caller. Here only the
outermost kernel is optimised and gets machine code.
"""

import operator
from collections import Counter
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import codegen, compiler, compiler_machinery, ir, lowering, typed_passes, untyped_passes
from numba.core.datamodel import models
from numba.extending import intrinsic, register_model


class _WithoutEnvironment:
    """The code generator, for code that is never loaded by itself and so has no place for Python's objects."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, *_: object) -> None:
        pass


class _ForLinking(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


@register_model(types.NamedTuple)
class _Tuple(models.TupleModel):
    """Our own tuples are one argument each. Numba would take a state apart into a hundred numbers at every call."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind)
        if kind.instance_class.__module__.startswith("solvers."):
            self.get_argument_type = self.get_value_type
            self.as_argument = self.from_argument = lambda builder, value: value


def _extreme(beats: Callable[[Any, Any], Any]) -> Any:
    """`min` or `max` of numbers, in place. Numba would compile a whole function for each mix of their types."""

    @intrinsic
    def extreme(typing: Any, *numbers: Any) -> Any:
        kind = typing.unify_types(*numbers)

        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            compare = context.get_function(beats, types.boolean(kind, kind))
            best, *others = (
                context.cast(builder, builder.extract_value(arguments[0], i), each, kind)
                for i, each in enumerate(numbers)
            )
            for other in others:
                best = builder.select(compare(builder, (other, best)), other, best)
            return best

        return kind(types.StarArgTuple.from_types(numbers)), build

    return extreme


_IN_PLACE = {"min": (min, _extreme(operator.lt)), "max": (max, _extreme(operator.gt))}


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _ExtremesInPlace(compiler_machinery.FunctionPass):
    _name = "sweep_extremes_in_place"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for value in (statement.value for statement in block.find_insts(ir.Assign)):
                if isinstance(value, ir.Global) and value.name in _IN_PLACE and value.value is _IN_PLACE[value.name][0]:
                    value.value = _IN_PLACE[value.name][1]
        return True


class _Lower(lowering.Lower):
    """What is set once, at the start, stays a value. Numba would store a state, and load all of it for each field."""

    def pre_lower(self) -> None:
        super().pre_lower()
        names = {
            label: [each.target.name for each in block.find_insts(ir.Assign)] for label, block in self.blocks.items()
        }
        counts = Counter(name for block in names.values() for name in block)
        self._values: dict[str, Any] = {name: None for name in names[self.firstblk] if counts[name] == 1}

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._values:
            self._values[name] = value
        else:
            super().storevar(value, name, argidx)

    def loadvar(self, name: str) -> Any:
        return self._values[name] if name in self._values else super().loadvar(name)

    def delvar(self, name: str) -> None:
        """Kernels count no references."""


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "sweep_lowering"
    lowering_class = _Lower


_NEEDLESS = {
    *("with_lifting", "inline_closure_likes", "make_function_op_code_to_jit_function", "inline_inlinables"),
    *("find_literally", "literal_unroll", "LiteralPropagation", "nopython_rewrites", "dump_parfor_diagnostics"),
}
"""Passes for what kernels don't use: `with`, closures, comprehensions, unrolling, and expressions of whole arrays."""


class Outermost(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes[:] = [
            (_Lowering if each is typed_passes.NativeLowering else each, words)
            for each, words in pipeline.passes
            if each.name() not in _NEEDLESS
        ]
        pipeline.add_pass_after(_ExtremesInPlace, untyped_passes.IRProcessing)
        pipeline.finalize()
        return [pipeline]


class LinkedOnly(Outermost):
    """For functions that only kernels call."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _ForLinking(_WithoutEnvironment(self.state.targetctx.codegen()), function.__qualname__)
        return super().compile_extra(function)


def for_any_constants(dispatcher: Any) -> Any:
    """Numba would compile a function anew for each constant that it is called with."""
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, named: template_for(tuple(map(types.unliteral, args)), named)
    return dispatcher
