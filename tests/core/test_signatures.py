"""What editors, `help()` and mypy see of the public callables."""

import inspect
import typing

import pytest

import mtcsc
from mtcsc._options import OPTIONS
from mtcsc._options.table import TableKeywords

TABLES_ONLY = {"key", "time", "values"}


def test_every_option_has_a_typed_keyword():
    assert set(typing.get_type_hints(TableKeywords)) == set(OPTIONS)


@pytest.mark.parametrize(
    ("target", "left_out", "method"),
    [
        (mtcsc.clean, set(), "global"),
        (mtcsc.repair, TABLES_ONLY, "global"),
        (mtcsc.OnlineCleaner, {"key", "time"}, "adaptive"),
    ],
)
def test_help_shows_every_option(target, left_out, method):
    parameters = inspect.signature(target).parameters
    keywords = {name for name, each in parameters.items() if each.kind is each.KEYWORD_ONLY}
    assert keywords == set(OPTIONS) - left_out
    assert parameters["method"].default == method
    assert all(f"\n    {name}: " in target.__doc__ for name in keywords)


def test_results_and_errors_are_exported():
    assert isinstance(mtcsc.repair([0], [0], max_speed=1), mtcsc.Result)
    with pytest.raises(mtcsc.OptionError):
        mtcsc.repair([0], [0], max_speed=-1)
    with pytest.raises(mtcsc.InputError):
        mtcsc.repair([0, 1], [0])
    with pytest.raises(mtcsc.StateError):
        mtcsc.OnlineCleaner.from_bytes(b"")
