"""Lets compiled code pass a named tuple as one pointer.

numba passes a tuple field by field, and an array as seven numbers or more. So a call that takes a
few named tuples of arrays has dozens of arguments, which are slow to compile and to run.
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar, cast

from numba import config, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

Fields = TypeVar("Fields")


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"reference({target})")


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: _Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        fields = reference.target.fields
        return reference.target[fields.index(name)] if name in fields else None


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _load_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    place = reference.target.fields.index(name)
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, place))


def _by_reference(typing_context: Any, target: Any) -> tuple[Any, Callable[..., Any]]:
    def store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(target)(target), store


class _ByReference(Protocol):
    def __call__(self, fields: Fields, /) -> Fields: ...


by_reference = cast(
    _ByReference, (lambda fields: fields) if config.DISABLE_JIT else intrinsic(_by_reference)
)
"""Returns a named tuple whose fields can only be read by name. It lies on the caller's stack, so it
must not be returned, nor used after the same line has run again."""
