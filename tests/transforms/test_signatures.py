import inspect
import pickle
import pydoc

import apache_beam as beam
import pytest
from apache_beam.internal import pickler

from mtcsc import OptionError
from mtcsc._options import OPTIONS
from mtcsc.transforms import CleanBatch, CleanResult, CleanStream

pytestmark = pytest.mark.parametrize(
    ("transform", "method"), [(CleanBatch, "global"), (CleanStream, "adaptive")]
)
COLUMNS = {"time": "t", "values": "x", "window": 5}


def test_help_shows_every_option_and_the_default_method(transform, method):
    parameters = inspect.signature(transform).parameters
    assert list(parameters) == list(OPTIONS)
    assert parameters["method"].default == transform(**COLUMNS).display_data()["method"] == method
    shown = pydoc.plain(pydoc.render_doc(transform))
    assert all(f" {name}: {option.help[:20]}" in shown for name, option in OPTIONS.items())


def test_an_unknown_keyword_gets_advice(transform, method):
    with pytest.raises(OptionError, match="Did you mean `max_speed`"):
        transform(**COLUMNS, max_sped=1)


@pytest.mark.parametrize("library", [pickle, pickler])
def test_a_transform_survives_pickling(transform, method, library):
    original = transform(**COLUMNS, max_speed=2)
    copy = library.loads(library.dumps(original))
    assert copy.display_data() == original.display_data()
    result = beam.Pipeline("FnApiRunner") | beam.Create([{"t": 0, "x": 1}]) | copy
    assert isinstance(result, CleanResult)
    assert result == {"cleaned": result.cleaned, "rejected": result.rejected}
