"""How a kernel hands its arguments on. Like linking.py, it leans on numba's internals."""

from typing import Any

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


def _borrowed(typing: Any, value: Any) -> Any:
    """A kernel's argument, a tuple of arrays, without reference counts.

    Python keeps it alive for the whole call, and counting takes a tenth of a small sweep.
    The result must not be returned.
    """
    return value(value), lambda context, builder, _, given: _uncounted(
        context, builder, value, given[0]
    )


def _uncounted(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()
    members: Any = kind if isinstance(kind, types.BaseTuple) else ()
    for place, member in enumerate(members):
        field = _uncounted(context, builder, member, builder.extract_value(value, place))
        value = builder.insert_value(value, field, place)
    return value


class _Reference(types.Type):
    def __init__(self, referent: Any) -> None:
        self.referent = referent
        super().__init__(f"&{referent}")


@register_model(_Reference)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, manager[kind.referent].get_value_type().as_pointer())


def _by_reference(typing: Any, value: Any) -> Any:
    """A borrowed named tuple as its address. Its fields can be read by name.

    numba would pass every number of every array in every call, which is slow to compile.
    """

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        address = cgutils.alloca_once_value(builder, _uncounted(context, builder, value, given[0]))
        # The fields are read as constants. This keeps those reads after the store.
        unchanged = ir.FunctionType(address.type, [address.type])
        return builder.asm(unchanged, "", "=r,0,~{memory}", [address], side_effect=True)

    return _Reference(value)(value), generate


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: Any, name: str) -> Any:  # type: ignore[override]
        kind = reference.referent[reference.referent.fields.index(name)]
        return _Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@lower_getattr_generic(_Reference)
def _field(context: Any, builder: Any, reference: Any, address: Any, name: str) -> Any:
    place = reference.referent.fields.index(name)
    address = cgutils.gep_inbounds(builder, address, 0, place)
    is_nested = isinstance(reference.referent[place], types.BaseNamedTuple)
    return address if is_nested else _constant(builder, address, address.type.pointee)


def _constant(builder: Any, address: Any, kind: Any) -> Any:
    """Loaded number by number, since only such loads are moved out of loops."""
    if not isinstance(kind, ir.Aggregate):
        value = builder.load(address)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = kind(ir.Undefined)
    for place, member in enumerate(kind.elements):
        part = _constant(builder, cgutils.gep_inbounds(builder, address, 0, place), member)
        value = builder.insert_value(value, part, place)
    return value


def _call_at(typing: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        calls, kinds = context.call_conv, (types.none, arguments.types)
        callee = builder.inttoptr(given[0], calls.get_function_type(*kinds).as_pointer())
        values = cgutils.unpack_tuple(builder, given[1])
        status, _ = calls.call_function(builder, callee, *kinds, values)
        with cgutils.if_unlikely(builder, status.is_error):
            calls.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.none(address, arguments), generate


def by_address(kernel: Any) -> Any:
    """Lets another kernel call this one, which returns nothing, without compiling it.

    The call takes its `address_of` for arguments of the very same types, and a tuple of those.
    """
    return intrinsic(_call_at)


def address_of(kernel: Any, *arguments: Any) -> int:
    signature = tuple(map(typeof, arguments))
    kernel.compile(signature)
    compiled = kernel.overloads[signature]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


borrowed: Any = intrinsic(_borrowed)
by_reference: Any = intrinsic(_by_reference)
