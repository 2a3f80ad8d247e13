"""Imports a package that only an extra installs."""

from importlib import import_module
from typing import Any

from mtcsc._errors import InputError


def import_extra(module: str, extra: str, need: str) -> Any:
    """Returns the module, or raises with the line that installs it. `need` says what asks."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{need}, which needs {module}. Install it with: pip install 'mtcsc[{extra}]'"
        ) from error
