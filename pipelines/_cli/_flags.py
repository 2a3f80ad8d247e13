"""Sorts a command line into our flags and Beam's, and refuses a flag that is neither."""

from __future__ import annotations

import argparse
import difflib
import re
from collections import deque
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NoReturn

from mtcsc._errors import OptionError

if TYPE_CHECKING:
    from apache_beam.options.pipeline_options import PipelineOptions

# Only a job server knows these, so Beam's Python side cannot vouch for them.
_JOB_SERVER_FLAGS = (
    "--allow_non_restored_state",
    "--auto_watermark_interval",
    "--checkpoint_timeout_millis",
    "--checkpointing_interval",
    "--checkpointing_mode",
    "--execution_retry_delay",
    "--externalized_checkpoints_enabled",
    "--max_bundle_size",
    "--max_bundle_time_mills",
    "--min_pause_between_checkpoints",
    "--number_of_execution_retries",
    "--retain_externalized_checkpoints_on_cancellation",
    "--savepoint_path",
    "--shutdown_sources_after_idle_ms",
    "--state_backend",
    "--state_backend_storage_path",
)
_RUNNERS_WITH_OWN_FLAGS = re.compile("portable|flink|spark|dataflow", re.IGNORECASE)
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class Parser(argparse.ArgumentParser):
    """Raises where argparse would print its usage and exit, and takes no abbreviations."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**{**settings, "allow_abbrev": False})

    def error(self, message: str) -> NoReturn:
        raise OptionError(message)

    def flags(self) -> dict[str, argparse.Action]:
        return {flag: action for action in self._actions for flag in action.option_strings}


def split(parser: Parser, argv: Sequence[str]) -> tuple[list[str], list[str]]:
    """The words for `parser`, as it spells them, and those left for Beam.

    Ours are also taken as templates pass them: `--max_speed=5`, `--per_column=true`, and
    `--key=` for an option left out.
    """
    flags = parser.flags()
    ours: list[str] = []
    others: list[str] = []
    words = deque(argv)
    while words:
        word = words.popleft()
        name, equals, value = word.partition("=")
        flag = name.replace("_", "-")
        if word == "--":
            return [*ours, word, *words], others
        if flag in flags and equals:
            ours += _with_value(flags, flag, value)
        elif flag in flags:
            # Joined, so that a value may start with a dash: --na-values -9999,7999.
            joined = flags[flag].nargs != 0 and words and re.match(r"-[\d.]", words[0])
            ours.append(f"{flag}={words.popleft()}" if joined else flag)
        elif word.startswith("--"):
            others.append(word)
            if not equals and words and _takes(name, words[0]):
                others.append(words.popleft())
        else:
            ours.append(word)
    return ours, others


def beam_options(words: Sequence[str], ours: Iterable[str]) -> tuple[PipelineOptions, list[str]]:
    """Beam's options, and the flags among them that only the runner can check."""
    from apache_beam.options.pipeline_options import PipelineOptions

    if not words:
        return PipelineOptions([]), []
    parser = _beam_parser()
    known, rest = parser.parse_known_args(words)
    unknown = [word.partition("=")[0] for word in rest if word.startswith("--")]
    candidates = [*ours, *parser.flags(), *_JOB_SERVER_FLAGS]
    open_ended = bool(_RUNNERS_WITH_OWN_FLAGS.search(known.runner or ""))
    for flag in unknown:
        if flag in _JOB_SERVER_FLAGS and not open_ended:
            raise OptionError(f"{flag} is an option of Flink: name a --runner that reaches it")
        looks_mistyped = "-" in flag[2:] or difflib.get_close_matches(flag, candidates, cutoff=0.85)
        if flag not in _JOB_SERVER_FLAGS and (looks_mistyped or not open_ended):
            refuse(flag, candidates)
    return PipelineOptions(list(words)), [flag for flag in unknown if flag not in _JOB_SERVER_FLAGS]


def refuse(word: str, candidates: Iterable[str], kind: str = "option") -> NoReturn:
    candidates = list(candidates)
    longer = [flag for flag in candidates if flag.startswith(word)]
    close = longer[:1] or difflib.get_close_matches(word, candidates, n=1, cutoff=0.7)
    advice = f"Did you mean {close[0]}?" if close else "See --help."
    raise OptionError(f"unknown {kind} {word}. {advice}")


def _with_value(flags: dict[str, argparse.Action], flag: str, value: str) -> list[str]:
    if not value:
        return []
    if flags[flag].nargs != 0:
        return [f"{flag}={value}"]
    if value.lower() not in _TRUTH:
        raise OptionError(f"{flag} is true or false, not {value!r}")
    opposite = f"--{flag[5:]}" if flag.startswith("--no-") else f"--no-{flag[2:]}"
    if _TRUTH[value.lower()]:
        return [flag]
    return [opposite] if opposite in flags else []


def _takes(flag: str, word: str) -> bool:
    """Whether `word` is the value of a flag that is not ours."""
    if re.match(r"-\D", word):
        return False
    action = _beam_parser().flags().get(flag)
    return action is None or action.nargs != 0


def _beam_parser() -> Parser:
    from apache_beam.options.pipeline_options import PipelineOptions

    class BeamParser(Parser):
        add_value_provider_argument = Parser.add_argument

    parser = BeamParser(add_help=False, conflict_handler="resolve")
    for group in PipelineOptions.__subclasses__():
        group._add_argparse_args(parser)
    return parser
