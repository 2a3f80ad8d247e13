"""Sorts a command line into our flags and Beam's, and refuses a flag that is neither."""

from __future__ import annotations

import argparse
import difflib
import re
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

from mtcsc._errors import OptionError
from mtcsc._options.parsers import parse_switch
from mtcsc.pipelines._runner_kind import RunnerKind

# Only a job server knows these, so Beam's Python side cannot vouch for them.
_JOB_SERVER_FLAGS = (
    "--allow_non_restored_state",
    "--auto_watermark_interval",
    "--checkpoint_timeout_millis",
    "--checkpointing_interval",
    "--checkpointing_mode",
    "--execution_retry_delay",
    "--externalized_checkpoints_enabled",
    "--finish_bundle_before_checkpointing",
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
# Likeness to a known flag, by difflib's ratio. A runner may have a flag of its own that resembles
# one, so refusing a flag takes more likeness than suggesting another.
_LIKENESS_TO_REFUSE = 0.85
_LIKENESS_TO_SUGGEST = 0.7


class Parser(argparse.ArgumentParser):
    """A parser that raises `OptionError` instead of exiting, and takes no abbreviations."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**{**settings, "allow_abbrev": False})

    def error(self, message: str) -> NoReturn:
        raise OptionError(message)

    def flags(self) -> dict[str, argparse.Action]:
        return {flag: action for action in self._actions for flag in action.option_strings}


class _JoinEntries(argparse.Action):
    """Adds a repeated flag's entries to the earlier ones, as if commas stood between them."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        earlier = getattr(namespace, self.dest)
        joins = earlier and self.joins(earlier, values)
        setattr(namespace, self.dest, f"{earlier},{values}" if joins else values)

    def joins(self, earlier: str, later: str) -> bool:
        return True


class _JoinNamedEntries(_JoinEntries):
    """The same, but a value that is bare or names a column again replaces the earlier ones."""

    def joins(self, earlier: str, later: str) -> bool:
        first, second = (set(re.findall(r"([^,=]+)=", text)) for text in (earlier, later))
        return bool(first and second and first.isdisjoint(second))


def action_for(name: str) -> type[argparse.Action] | str:
    """Returns what a flag does when repeated, so that no column's entry is lost unnoticed."""
    if name in ("max_speed", "scale"):
        return _JoinNamedEntries
    return _JoinEntries if name in ("valid_range", "na_values", "stuck", "kind") else "store"


def as_flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def split(parser: Parser, argv: Sequence[str]) -> tuple[list[str], list[str]]:
    """Returns the words for `parser`, as it spells them, and those left for Beam.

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


def check_beam_flags(words: Sequence[str], ours: Iterable[str]) -> list[str]:
    """Refuses a flag that is wrong or mistyped. Returns those that only the runner can check."""
    if not words:
        return []
    parser = _beam_parser()
    known, rest = parser.parse_known_args(words)
    unknown = [word.partition("=")[0] for word in rest if word.startswith("--")]
    candidates = [*ours, *parser.flags(), *_JOB_SERVER_FLAGS]
    open_ended = RunnerKind.named(known.runner).has_own_flags
    for flag in unknown:
        if flag in _JOB_SERVER_FLAGS and not open_ended:
            raise OptionError(f"{flag} is an option of Flink: name a --runner that reaches it")
        close = difflib.get_close_matches(flag, candidates, cutoff=_LIKENESS_TO_REFUSE)
        if flag not in _JOB_SERVER_FLAGS and ("-" in flag[2:] or close or not open_ended):
            refuse(flag, candidates)
    return [flag for flag in unknown if flag not in _JOB_SERVER_FLAGS]


def refuse(word: str, candidates: Iterable[str], kind: str = "option") -> NoReturn:
    """Raises the error for an unknown word, with the closest candidate as advice."""
    candidates = list(candidates)
    longer = [flag for flag in candidates if flag.startswith(word)]
    close = longer[:1] or difflib.get_close_matches(
        word, candidates, n=1, cutoff=_LIKENESS_TO_SUGGEST
    )
    advice = f"Did you mean {close[0]}?" if close else "See --help."
    raise OptionError(f"unknown {kind} {word}. {advice}")


def _with_value(flags: dict[str, argparse.Action], flag: str, value: str) -> list[str]:
    """Returns the words that argparse takes for `flag=value`."""
    if not value:
        return []
    if flags[flag].nargs != 0:
        return [f"{flag}={value}"]
    try:
        is_on = parse_switch(flag, value)
    except OptionError:
        raise OptionError(f"{flag} is true or false, not {value!r}") from None
    opposite = f"--{flag[5:]}" if flag.startswith("--no-") else f"--no-{flag[2:]}"
    if is_on:
        return [flag]
    return [opposite] if opposite in flags else []


def _takes(flag: str, word: str) -> bool:
    """Whether `word` is the value of a flag that is not ours."""
    if re.match(r"-\D", word):
        return False
    action = _beam_parser().flags().get(flag)
    return action is None or action.nargs != 0


def _beam_parser() -> Parser:
    """Returns a parser of all the flags that Beam's Python side knows."""
    from apache_beam.options.pipeline_options import PipelineOptions

    parsers: list[argparse.ArgumentParser] = []
    PipelineOptions([]).get_all_options(add_extra_args_fn=parsers.append)
    return Parser(add_help=False, parents=parsers)
