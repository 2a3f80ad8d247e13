import dataclasses
import inspect

import pytest

from mtcsc._options import OPTIONS
from mtcsc.pipelines._io.read import READ_OPTIONS
from mtcsc.pipelines._io.schemes import IO_SETTINGS, SCHEMES, load


@pytest.mark.parametrize("scheme", SCHEMES, ids=lambda scheme: scheme.prefix)
def test_every_entry_names_a_source_and_a_sink(scheme):
    source, sink = (inspect.signature(load(name)) for name in (scheme.source, scheme.sink))
    assert list(source.parameters) == ["address", "config"]
    assert list(sink.parameters) == ["address", "config", "schema"]


def test_no_setting_has_the_name_of_another_or_of_an_option():
    settings = [field.name for kind in IO_SETTINGS for field in dataclasses.fields(kind)]
    names = [*OPTIONS, *READ_OPTIONS, *settings]
    assert sorted(names) == sorted(set(names))
