"""`mtcsc report`: one self-contained HTML page about a cleaned output.

May import core and `_io`. Importing this package alone loads neither Arrow nor Beam.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from mtcsc._errors import OptionError
from mtcsc.pipelines._io.schemes import is_path

# Each plotted series adds to the size of the page, which a browser must still open.
_MOST_PLOTTED = 100


def run(
    inputs: Sequence[str],
    output: str,
    *,
    top: int,
    series: Sequence[str],
    given: Mapping[str, Any],
    one_series: bool,
) -> str:
    """Writes the page, and returns a line that says so.

    Args:
        top: How many of the most changed series to plot.
        series: The keys of further series to plot.
        given: Options that the rows were cleaned with, which override what is recorded or found.
    """
    if not all(map(is_path, inputs)):
        raise OptionError("The report reads files. Export the cleaned rows, and name those.")
    if not output.lower().endswith((".html", ".htm")):
        raise OptionError(f"The report is a web page, so `output` must end in .html: {output}")
    check_top(top)

    from mtcsc.pipelines._io.write.filesystem import replacing
    from mtcsc.pipelines._report._loading import load
    from mtcsc.pipelines._report._overview import Overview
    from mtcsc.pipelines._report._page import render

    cleaned = load(inputs, given, one_series)
    overview = Overview(cleaned)
    page = render(overview, overview.choose(top, series))
    with replacing(output) as file:
        file.write(page.encode())
    return f"Wrote {output}: {overview.headline()}."


def check_top(top: int) -> None:
    if not 0 <= top <= _MOST_PLOTTED:
        raise OptionError(f"`top` must be from 0 to {_MOST_PLOTTED}, not {top}.")
