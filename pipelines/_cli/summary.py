"""Formats a job's summary and its progress as text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from mtcsc._options import Options
from mtcsc._options.table import POSITION

_KM_PER_HOUR = 3.6  # In one metre a second.


def summary_text(summary: Mapping[str, Any], options: Options) -> str:
    return "\n".join(_lines(summary, options))


def progress_text(counts: Mapping[str, int]) -> str:
    rejected = f", {counts['rejected']:,} rejected" if counts["rejected"] else ""
    return f"{_rows(counts['read'])} read, {counts['cleaned']:,} cleaned{rejected}"


def _lines(summary: Mapping[str, Any], options: Options) -> Iterator[str]:
    # Of a cleaned frame, the time taken, the method and the limit's origin are not known.
    rows, is_job = summary["rows"], "seconds" in summary
    taken = f", {summary['seconds']:.1f} s" if is_job else ""
    yield f"{_rows(rows)} in {summary['series']:,} series{taken}"
    for status, count in {**summary["statuses"], "rejected": summary["rejected"]}.items():
        if count or status == "kept" or (status == "repaired" and options.action == "repair"):
            yield f"  {status:<10} {count:>{len(f'{rows:,}')},}  {_share(count, rows):>6}"
    if is_job:
        yield f"Method: {options.method}" + ("" if options.safeguards else ", without safeguards")
    for limit in summary["max_speed"]:
        yield _limit(limit, options, is_job)
    if is_job and summary["output"] != "-":
        yield f"Cleaned rows: {summary['output']}"
    if is_job and summary["rejected"]:
        yield f"Rejected rows: {summary['rejected_output'] or 'printed above'}"
        yield f"  for example: {summary['rejected_example']}"
    for warning in summary["warnings"]:
        yield f"Warning: {warning}"


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def _share(count: int, rows: int) -> str:
    """Returns a percentage that never rounds a few rows to none, or most to all."""
    text = f"{count / max(rows, 1):.1%}"
    return {"0.0%": "<0.1%", "100.0%": ">99.9%"}.get(text, text) if 0 < count < rows else text


def _limit(limit: Mapping[str, Any], options: Options, is_job: bool) -> str:
    def span(factor: float = 1) -> str:
        bounds = (float(f"{limit[bound] * factor:.4g}") for bound in ("lowest", "highest"))
        return " to ".join(dict.fromkeys(f"{bound:,g}" for bound in bounds))

    column, given = limit["column"], options.max_speed
    if options.on_globe and column in (None, POSITION):
        text = f"{span()} m/s ({span(_KM_PER_HOUR)} km/h)"
    else:
        text = f"{span()} a second" + (f" ({span(3600)}/h)" if limit["highest"] < 0.1 else "")
    if isinstance(given, tuple):
        given = given[options.signals.index(column)]
    origin = ", estimated from the data" if is_job and given is None else ""
    return f"Limit{f' for {column}' if column else ''}: {text}{origin}"
