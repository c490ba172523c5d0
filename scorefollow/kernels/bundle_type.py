"""Teaches numba to read a `Bundle`."""

from typing import Any

from llvmlite import ir
from numba import extending, typeof
from numba.core import types
from numba.core.typing import templates

from .bundles import Bundle

_WORD = ir.IntType(64)


class BundleType(types.Type):
    _code: int

    def __init__(self, bundle: Bundle) -> None:
        members = bundle.members
        self.fields = dict(
            zip(members._fields, zip(bundle.starts, map(typeof, members), strict=True), strict=True)
        )
        super().__init__(f"Bundle({type(members).__name__})")

    @property
    def key(self) -> Any:
        return self.name, tuple(self.fields.items())

    @property
    def mangling_args(self) -> Any:
        """numba's own name for a tuple spells out every member, in each call to each function."""
        return f"Bundle{self._code}", ()


extending.typeof_impl.register(Bundle)(lambda bundle, _: BundleType(bundle))
extending.register_model(BundleType)(extending.models.OpaqueModel)


@extending.unbox(BundleType)
def _unbox(_: BundleType, bundle: Any, wrapper: Any) -> Any:
    return extending.NativeValue(wrapper.pyapi.long_as_voidptr(bundle))


@templates.infer_getattr
class _Members(templates.AttributeTemplate):
    key = BundleType

    def generic_resolve(self, kind: BundleType, name: str) -> Any:  # type: ignore[override]
        return kind.fields[name][1] if name in kind.fields else None


@extending.lower_getattr_generic(BundleType)
def _member(context: Any, builder: Any, kind: BundleType, bundle: Any, name: str) -> Any:
    start, member = kind.fields[name]

    def read(word: int, what: Any = _WORD) -> Any:
        place = builder.gep(bundle, [_WORD(8 * (start + word))], inbounds=True)
        value = builder.load(builder.bitcast(place, what.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    model = context.data_model_manager[member]
    if isinstance(member, types.Record):
        return read(0, model.get_value_type())
    if not isinstance(member, types.Array):
        return model.from_data(builder, read(0, model.get_data_type()))
    array, element = context.make_array(member)(context, builder), context.get_data_type(member.dtype)
    sizes = [read(1 + word) for word in range(2 * member.ndim)]
    shape, strides = sizes[: member.ndim], sizes[member.ndim :]
    data, size = read(0, element.as_pointer()), context.get_abi_sizeof(element)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()
