import subprocess
import sys

import pytest

from mtcsc._errors import OptionError
from mtcsc.pipelines._io.read import ReadOptions


def test_the_options_load_without_arrow():
    check = "import sys, mtcsc.pipelines._io.read; sys.exit('pyarrow' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_options_are_picked_from_a_mapping_and_parsed():
    given = {"na_values": [-9999, " x"], "columns": "a, b", "scan_all": "on", "decimal": "", "x": 1}
    expected = ReadOptions(columns=("a", "b"), na_values=("-9999", "x"), scan_all=True)
    assert ReadOptions.from_mapping(given) == expected
    with pytest.raises(OptionError, match="`one_series` must be true or false"):
        ReadOptions.from_mapping({"one_series": "maybe"})
