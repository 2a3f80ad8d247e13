"""`mtcsc report`: one self-contained HTML page about a cleaned output."""

from __future__ import annotations

import argparse

from mtcsc._errors import OptionError
from mtcsc.pipelines._jobs._addresses import is_path

_MOST_PLOTTED = 100
_REPEATED = {
    "key": "NAMES",
    "time": "NAME",
    "time_unit": "UNIT",
    "time_format": "FORMAT",
    "time_zone": "ZONE",
    "values": "NAMES",
    "lat": "NAME",
    "lon": "NAME",
    "scale": "DIVISORS",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", metavar="CLEANED", help="what mtcsc wrote: files, folders or globs"
    )
    parser.add_argument(
        "-o", "--output", default="report.html", metavar="PAGE", help="default: report.html"
    )
    parser.add_argument(
        "--top",
        type=int,
        default=6,
        metavar="N",
        help="how many of the most changed series to plot (default: 6)",
    )
    parser.add_argument(
        "--series",
        action="append",
        default=[],
        metavar="KEY",
        help="plot this series too; may be repeated",
    )
    group = parser.add_argument_group(
        "how the rows were cleaned",
        "Parquet output records this, and for other output it is worked out. "
        "Where that goes wrong, repeat the option that the rows were cleaned with.",
    )
    for name, metavar in _REPEATED.items():
        group.add_argument("--" + name.replace("_", "-"), metavar=metavar)
    group.add_argument("--one-series", action="store_true")


def run(args: argparse.Namespace) -> str:
    """Writes the page, and returns a line that says so."""
    if not all(map(is_path, args.inputs)):
        raise OptionError("The report reads files. Export the cleaned rows, and name those.")
    if not args.output.lower().endswith((".html", ".htm")):
        raise OptionError(f"The report is a web page, so `output` must end in .html: {args.output}")
    if not 0 <= args.top <= _MOST_PLOTTED:
        raise OptionError(f"`top` must be from 0 to {_MOST_PLOTTED}, not {args.top}.")

    from mtcsc.pipelines._io.write.filesystem import replacing
    from mtcsc.pipelines._report._loading import load
    from mtcsc.pipelines._report._overview import Overview
    from mtcsc.pipelines._report._page import render

    given = {name: getattr(args, name) for name in _REPEATED if getattr(args, name)}
    cleaned = load(args.inputs, given, args.one_series)
    overview = Overview(cleaned)
    page = render(overview, overview.choose(args.top, args.series))
    with replacing(args.output) as file:
        file.write(page.encode())
    return f"Wrote {args.output}: {overview.headline()}."
