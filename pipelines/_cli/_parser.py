"""The commands and their flags. Nothing here may import Beam or Arrow: --help answers at once."""

from __future__ import annotations

import argparse

from mtcsc._options import OPTIONS
from mtcsc.pipelines import _report
from mtcsc.pipelines._cli._flags import Parser
from mtcsc.pipelines._io import bigquery, live, read
from mtcsc.pipelines._io.write.formats import FAMILIES

OVERVIEW = """\
usage: mtcsc {clean,stream,report} ... [--help] [--version]

Repairs wrong points in time series, such as GPS tracks and sensor feeds, under a speed limit.

commands:
  clean INPUT... -o OUTPUT    clean files or a BigQuery table as a batch
  stream SOURCE -o SINK       clean rows as they arrive, from Kafka, Pub/Sub, a folder or files
  report CLEANED -o PAGE      draw what was changed, on one HTML page

examples:
  mtcsc clean track.gpx -o clean.csv
  mtcsc clean fleet.csv --key vehicle --max-speed 150km/h -o clean.csv
  mtcsc report clean.csv -o report.html

Each command has its own --help."""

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
COMMANDS = tuple(_DESCRIPTIONS)


def build_parser(command: str) -> Parser:
    parser = Parser(
        prog=f"mtcsc {command}",
        description=_DESCRIPTIONS[command],
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(command=command)
    if command == "report":
        _report.add_arguments(parser)
    else:
        _add_job(parser, command)
    parser.add_argument("-v", "--verbose", action="store_true", help="Show logs and tracebacks.")
    return parser


def _add_job(parser: Parser, command: str) -> None:
    is_stream = command == "stream"
    parser.usage = f"%(prog)s {'SOURCE -o SINK' if is_stream else 'INPUT... -o OUTPUT'} [options]"
    parser.epilog = (_STREAM_EXAMPLES if is_stream else _CLEAN_EXAMPLES) + _BEAM_OPTIONS
    brokers = ", kafka://HOST:PORT/TOPIC, pubsub://projects/P/topics/T" if is_stream else ""
    elsewhere = f"gs://{brokers} or bigquery://PROJECT.DATASET.TABLE"
    parser.add_argument(
        "inputs",
        nargs="*",
        metavar="SOURCE" if is_stream else "INPUT",
        help=f"CSV, Parquet, JSON Lines or GPX files, globs and folders; {elsewhere}.",
    )
    parser.add_argument(
        "-o",
        "--output",
        help="One .csv, .tsv, .jsonl or .parquet file, ordered by key and time; a folder/ of "
        f"shards; - for standard output; {elsewhere}.",
    )
    parser.add_argument(
        "--rejected",
        metavar="OUTPUT",
        help="Where rows go that cannot be cleaned, with the reason. Default: beside the output.",
    )
    parser.add_argument(
        "--output-format",
        dest="format",
        choices=FAMILIES,
        help="For a folder (default parquet) or for standard output (default csv).",
    )
    parser.add_argument(
        "--summary",
        choices=("text", "json", "none"),
        default="text",
        help="How to print the summary at the end (default text).",
    )
    _add_cleaning_options(parser, is_stream)
    group = parser.add_argument_group("input files")
    for name, option in read.READ_OPTIONS.items():
        flag = "--" + name.replace("_", "-")
        if option.is_switch:
            group.add_argument(flag, action="store_true", help=option.help)
        else:
            group.add_argument(flag, metavar=option.metavar, help=option.help)
    if is_stream:
        live.add_arguments(parser)
    bigquery.add_arguments(parser)


def _add_cleaning_options(parser: Parser, is_stream: bool) -> None:
    group = parser.add_argument_group("cleaning")
    for name, option in OPTIONS.items():
        flag, text = "--" + name.replace("_", "-"), option.help.replace("%", "%%")
        if option.is_switch:
            action = argparse.BooleanOptionalAction if option.default else "store_true"
            group.add_argument(flag, action=action, help=text)
        elif is_stream or not option.is_for_streams:
            group.add_argument(flag, metavar=option.metavar, help=text)
