"""Shows the options in the signature and the docstring of each callable that takes them."""

import inspect
import textwrap
import typing
from collections.abc import Callable
from typing import Any, TypeVar

from mtcsc._options.table import OPTIONS

_Callable = TypeVar("_Callable", bound=Callable[..., Any])


def takes_options(keywords: type, method: str) -> Callable[[_Callable], _Callable]:
    """Decorates a function or class whose `**options` are `Unpack[keywords]`.

    Editors and mypy read that annotation. This gives `help()` and `inspect` the same view, with
    `method` as the default method.
    """

    def decorate(target: Any) -> Any:
        function = vars(target)["__init__"] if isinstance(target, type) else target
        signature, types = inspect.signature(function), typing.get_type_hints(keywords)
        names = [name for name in OPTIONS if name in types]
        parameters = list(signature.parameters.values())[:-1] + [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=method if name == "method" else None,
                annotation=types[name],
            )
            for name in names
        ]
        function.__signature__ = signature.replace(parameters=parameters)
        lines = [
            textwrap.fill(f"{name}: {OPTIONS[name].help}", 92, subsequent_indent="    ")
            for name in names
        ]
        listing = textwrap.indent("\n".join(lines), "    ")
        target.__doc__ = f"{inspect.cleandoc(target.__doc__ or '')}\n\nKeyword Args:\n{listing}"
        return target

    return decorate
