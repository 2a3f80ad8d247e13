"""Defines the commands and their flags, most of them from the tables of options and settings."""

from __future__ import annotations

import argparse
import dataclasses
import functools
from typing import Any

from mtcsc._options import OPTIONS
from mtcsc.pipelines._cli.flags import Parser, action_for, as_flag
from mtcsc.pipelines._io.read import READ_OPTIONS
from mtcsc.pipelines._io.schemes import IO_SETTINGS, SCHEMES
from mtcsc.pipelines._io.write.formats import FAMILIES

_BEAM_OPTIONS = """
Any other flag goes to Beam, such as --runner, --project or --flink_master. With no --runner, the
job runs in this process, and needs neither a network nor Java.

The exit status is 0 on success, 2 for a wrong call or unreadable input, and 1 otherwise."""

_CLEAN_EXAMPLES = """\
examples:
  mtcsc clean track.gpx -o clean.csv
  mtcsc clean fleet.csv --key vehicle --max-speed 150km/h -o clean.csv
  mtcsc clean 'logs/*.parquet' --key sensor --time ts --values temp --max-speed 4/h -o clean/
  mtcsc clean walk.data --columns t,x,y --time t --values x,y --max-speed 2.2 -o -
  mtcsc clean gs://bucket/raw/ --key id -o gs://bucket/clean/ \\
      --runner DataflowRunner --project P --region R --temp_location gs://bucket/tmp
"""

_STREAM_EXAMPLES = """\
examples:
  mtcsc stream fleet.csv --key vehicle --window 2min -o clean.csv
  mtcsc stream inbox/ --watch --key id --time ts --values x,y --window 100s -o -
  mtcsc stream kafka://host:9092/raw --key id --time ts --lat lat --lon lon --window 2min \\
      -o kafka://host:9092/clean --rejected kafka://host:9092/rejected --runner FlinkRunner
"""

_DESCRIPTIONS = {
    "clean": "Cleans a batch of series. The default method is global.",
    "stream": "Cleans each series as its rows arrive. The default method is adaptive.",
    "report": "Draws what was changed, on one self-contained HTML page.",
}
# The cleaning and reading options that the report takes too, with their metavars.
REPORT_OPTIONS = {
    "key": "NAMES",
    "time": "NAME",
    "time_unit": "UNIT",
    "time_format": "FORMAT",
    "time_zone": "ZONE",
    "values": "NAMES",
    "lat": "NAME",
    "lon": "NAME",
    "scale": "DIVISORS",
    "kind": "KINDS",
    "valid_range": "RANGES",
    "na_values": "MARKS",
    "stuck": "DURATIONS",
}


def build_parser(command: str) -> Parser:
    parser = Parser(
        prog=f"mtcsc {command}",
        description=_DESCRIPTIONS[command],
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    if command == "report":
        _add_report(parser)
    else:
        _add_job(parser, command)
    parser.add_argument("-v", "--verbose", action="store_true", help="Show logs and tracebacks.")
    return parser


def _add_job(parser: Parser, command: str) -> None:
    is_stream = command == "stream"
    parser.usage = f"%(prog)s {'SOURCE -o SINK' if is_stream else 'INPUT... -o OUTPUT'} [options]"
    parser.epilog = (_STREAM_EXAMPLES if is_stream else _CLEAN_EXAMPLES) + _BEAM_OPTIONS
    *forms, last = (s.prefix + s.form for s in SCHEMES if is_stream or not s.is_broker)
    elsewhere = f"{', '.join(['gs://', *forms])} or {last}"
    parser.add_argument(
        "inputs",
        nargs="*",
        metavar="SOURCE" if is_stream else "INPUT",
        help="CSV, Parquet, JSON, GeoJSON, GPX, NMEA, xlsx or ZIP files, globs and folders; "
        f"{elsewhere}.",
    )
    parser.add_argument(
        "-o",
        "--output",
        help="One .csv, .tsv, .jsonl or .parquet file, ordered by key and time; a .gpx copy of a "
        "GPX input; a folder/ of "
        f"shards; - for standard output; {elsewhere}.",
    )
    parser.add_argument(
        "--rejected",
        metavar="OUTPUT",
        help="Where rows go that cannot be cleaned, with the reason. Default: beside the output.",
    )
    parser.add_argument(
        "--output-format",
        choices=FAMILIES,
        help="For a folder (default parquet) or for standard output (default csv).",
    )
    parser.add_argument(
        "--summary",
        choices=("text", "json", "config", "none"),
        default="text",
        help="How to print the summary at the end (default text). "
        "config prints the run's choices as TOML, for --config.",
    )
    parser.add_argument(
        "--config",
        metavar="FILE",
        help="A .toml or .yaml file of cleaning and reading options. Flags override it.",
    )
    _add_options(parser, is_stream)


def _add_options(parser: Parser, is_stream: bool) -> None:
    """Adds a flag for each cleaning option, reading option, and setting of a source or sink."""
    group = functools.cache(parser.add_argument_group)

    def add(title: str, name: str, switch: bool | None, help: str, **flag: Any) -> None:
        """`switch` is the default of a flag that takes no value, and None for any other."""
        if switch is None:
            flag = {"action": action_for(name), **flag}
        else:
            flag = {"action": argparse.BooleanOptionalAction if switch else "store_true"}
            if title in ("cleaning", "input files"):  # Either way, so as to override a file.
                flag = {"action": argparse.BooleanOptionalAction}
        group(title).add_argument(as_flag(name), help=help.replace("%", "%%"), **flag)

    for name, option in OPTIONS.items():
        if is_stream or not option.is_for_streams:
            switch = option.default if option.is_switch else None
            add("cleaning", name, switch, option.help, metavar=option.metavar)
    for name, read in READ_OPTIONS.items():
        add("input files", name, False if read.is_switch else None, read.help, metavar=read.metavar)
    for settings in IO_SETTINGS:
        if is_stream or not settings.is_for_streams:
            for field in dataclasses.fields(settings):
                switch = field.default if isinstance(field.default, bool) else None
                add(settings.title, field.name, switch, **field.metadata)


def _add_report(parser: Parser) -> None:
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
    for name, metavar in REPORT_OPTIONS.items():
        group.add_argument(as_flag(name), metavar=metavar, action=action_for(name))
    group.add_argument("--config", metavar="FILE", help="the file of options, if one was used")
    group.add_argument("--one-series", action="store_true")
