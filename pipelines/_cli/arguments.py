"""Parses the words of `mtcsc clean` or `mtcsc stream`, once, into frozen values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from mtcsc._errors import OptionError
from mtcsc._options import OPTIONS
from mtcsc.pipelines._cli import flags
from mtcsc.pipelines._cli.config_file import read_config
from mtcsc.pipelines._cli.parser import build_parser
from mtcsc.pipelines._config import JobConfig, parse_options
from mtcsc.pipelines._io.read import READ_OPTIONS
from mtcsc.pipelines._io.schemes import IO_SETTINGS


@dataclass(frozen=True)
class Call:
    """A parsed command line: the job, and how to tell the user of it.

    Attributes:
        known_flags: The command's own flags, by which its messages name options.
        unchecked_flags: Those of Beam's flags that only the runner can check.
    """

    config: JobConfig
    summary_format: str
    verbose: bool
    known_flags: tuple[str, ...]
    unchecked_flags: tuple[str, ...]


def parse_call(command: str, words: Sequence[str]) -> Call:
    """Parses the words after the command. Beam is imported only if some of them are not ours."""
    parser = build_parser(command)
    ours, others = flags.split(parser, words)
    # First, since a mistyped flag also takes the word after it, which may be the input.
    unchecked = flags.check_beam_flags(others, parser.flags())
    args = parser.parse_intermixed_args(ours)
    if not args.inputs:
        raise OptionError(f"name the input, as in: mtcsc {command} track.csv -o clean.csv")
    if not args.output:
        raise OptionError("name the output with -o: a file, a folder/, or - to print the rows")
    given = {name: getattr(args, name, None) for name in (*OPTIONS, *READ_OPTIONS)}
    if args.config:
        given = _overridden(read_config(args.config), given)
    options = parse_options(command, given)
    if command == "stream":
        options.require_streamable()
    config = JobConfig(
        command=command,
        inputs=tuple(args.inputs),
        output=args.output,
        rejected=args.rejected,
        output_format=args.output_format,
        options=options,
        given=MappingProxyType(given),
        settings=tuple(settings.from_mapping(vars(args)) for settings in IO_SETTINGS),
        beam_flags=tuple(others),
    )
    return Call(config, args.summary, args.verbose, tuple(parser.flags()), tuple(unchecked))


def _overridden(from_file: Mapping[str, Any], from_flags: Mapping[str, Any]) -> dict[str, Any]:
    """Returns each option from its flag, whole, or else from the file."""
    return {name: from_file.get(name) if v is None else v for name, v in from_flags.items()}
