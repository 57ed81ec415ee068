"""A quicker way through Numba's compiler, since a new machine waits for it.

Numba optimises every function that a kernel calls, makes machine code of it, and does both again in each caller. Here
they stay plain LLVM code until they are linked into a kernel that Python calls, and are optimised once, with it.
"""

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace
from typing import Any, cast

from llvmlite import binding
from numba.core import cgutils, codegen, compiler, compiler_machinery, lowering, typed_passes, types, untyped_passes

_ENTRY = "_ZN7cpython"  # starts the name of a function that Python can call
# Kernels have no closures, `with` blocks or long array expressions, and LLVM does their inlining.
_NEEDLESS = {
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.InlineInlinables,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.RewriteDynamicRaises,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.NopythonRewrites,
}
_signatures: dict[Any, Any] = {}


class _Lower(lowering.Lower):
    """Reads and writes an array's element in a few instructions. Its indices never count from the end."""

    def lower_getitem(self, kind: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (pointer := self._element(array, index)) is None:
            return super().lower_getitem(kind, expression, array, index, signature)
        dtype = self.typeof(array.name).dtype
        return self.context.cast(self.builder, self.context.unpack_value(self.builder, dtype, pointer), dtype, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if (pointer := self._element(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        dtype = self.typeof(array.name).dtype
        return self.context.pack_value(self.builder, dtype, self._cast_var(value, dtype), pointer)

    def incref(self, kind: Any, value: Any) -> None:
        for owner in self._owners(kind, value):
            super().incref(*owner)

    def decref(self, kind: Any, value: Any) -> None:
        for owner in self._owners(kind, value):
            super().decref(*owner)

    def _owners(self, kind: Any, value: Any, path: tuple[int, ...] = ()) -> Iterator[tuple[Any, Any]]:
        """What has a count of references within a value. Numba would unpack every number in it to find them."""
        if not self.context.enable_nrt or not (fields := self.context.data_model_manager[kind]).contains_nrt_meminfo():
            return
        if isinstance(kind, types.BaseTuple):
            for number, each in enumerate(cast(Any, kind)):
                yield from self._owners(each, value, (*path, number))
            return
        if type(kind) is types.Array:
            kind, path = types.MemInfoPointer(kind.dtype), (*path, fields.get_field_position("meminfo"))
        yield kind, self.builder.extract_value(value, list(path)) if path else value

    def _element(self, array: Any, index: Any) -> Any:
        """Its pointer, or None if the index is not one of a single element."""
        kind, given, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        kinds = list(cast(Any, given)) if isinstance(given, types.BaseTuple) else [given]
        is_plain = type(kind) is types.Array and kind.aligned and kind.ndim == len(kinds) > 0
        if not is_plain or not all(isinstance(each, types.Integer) for each in kinds):
            return None
        fields, value, at = self.context.data_model_manager[kind], self.loadvar(array.name), self.loadvar(index.name)
        numbers = cgutils.unpack_tuple(builder, at) if isinstance(given, types.BaseTuple) else [at]
        pointer, offset = fields.get(builder, value, "data"), None
        for axis, (number, own) in enumerate(zip(numbers, kinds, strict=True)):
            number = self.context.cast(builder, number, own, types.intp)
            length = builder.extract_value(value, [fields.get_field_position("shape"), axis])
            if self.context.enable_boundscheck:
                cgutils.do_boundscheck(self.context, builder, number, length)
            if kind.layout == "C":
                offset = number if offset is None else builder.add(builder.mul(offset, length), number)
            else:
                stride = builder.extract_value(value, [fields.get_field_position("strides"), axis])
                pointer = cgutils.pointer_add(builder, pointer, builder.mul(number, stride))
        return pointer if offset is None else builder.gep(pointer, [offset])


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "texloom_lowering"
    lowering_class = _Lower


class Compiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, name)
            for step, name in pipeline.passes
            if step not in _NEEDLESS
        ]
        pipeline.finalize()
        return [pipeline]


class _Library(codegen.JITCodeLibrary):
    _is_callee: bool | None = None  # None for one that is loaded from the cache

    @property
    def codegen(self) -> Any:
        """A callee has no memory in which to note its Python objects, and no kernel needs any."""
        return SimpleNamespace(set_env=lambda *_: None) if self._is_callee and self._finalized else self._codegen

    def add_llvm_module(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        if self._is_callee is not False:
            self._is_callee = not any(function.name.startswith(_ENTRY) for function in module.functions)
        self._tidy(module)
        self._final_module.link_in(module)

    def _optimize_final_module(self) -> None:
        if self._is_callee:
            return
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:  # so that unused arguments can be dropped
                function.linkage = binding.Linkage.internal
        self._tidy(self._final_module)
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        if not self._is_callee:
            super()._finalize_final_module()
        self._finalized = True

    def _tidy(self, module: Any) -> None:
        """Reference counts must be pruned before the loops are optimised, or they keep those from being vectorised."""
        passes = binding.create_new_module_pass_manager()
        passes.add_always_inliner_pass()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.add_refprune_pass()
        passes.run(module, self._codegen._pass_builder(opt=0))


def _resolve_once(resolve: Callable[..., Any], function: Any, kinds: Any, named: Any) -> Any:
    """Numba tries every template of an operator for each use, in each pass of its type inference.

    Only what it implements itself is remembered: an overload is compiled anew for each caller's options.
    """
    if named or type(function) is not types.Function:
        return resolve(function, kinds, named)
    if (signature := _signatures.get(key := (function, *kinds))) is None:
        signature = resolve(function, kinds, named)
        if signature is not None and function.get_impl_key(signature) is function.typing_key:
            _signatures[key] = signature
    return signature


@contextmanager
def optimising_once(context: Any) -> Iterator[None]:
    """Hold Numba's compiler lock meanwhile, since `context` also serves any other code in the process."""
    context.refresh()  # Numba's runtime is compiled in the usual way
    generator = context.codegen()
    generator._library_class = _Library
    context.create_cfunc_wrapper = lambda *_, **__: None  # nothing is called from C
    typing = context.typing_context
    typing.resolve_function_type = resolve = partial(_resolve_once, typing.resolve_function_type)
    typing.resolve_setitem = lambda *kinds: resolve(typing.resolve_value_type(operator.setitem), kinds, {})
    try:
        yield
    finally:
        del generator._library_class, context.create_cfunc_wrapper, typing.resolve_function_type, typing.resolve_setitem
