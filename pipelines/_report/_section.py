"""The part of the page about one series."""

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

import numpy as np

from mtcsc import Status
from mtcsc.pipelines._report import _axes, _figures
from mtcsc.pipelines._report._markup import Child, legend_key, name, table, tag
from mtcsc.pipelines._report._overview import Overview, Series
from mtcsc.pipelines._report._series import Part

_MOST_COLUMNS = 4
_MOST_REPAIRS = 10
_PLANES = ({"x", "y"}, {"east", "north"}, {"easting", "northing"})
# In a series longer than this, single rows cannot be made out without a close-up.
_LEGIBLE_ROWS = 1000
_CLOSE_UPS, _CLOSE_UP_REACH = 2, 30


def series_section(overview: Overview, series: Series) -> Element:
    (key,) = overview.names(np.array([series.number]))
    counts, times = overview.counts[series.number], series.timeline.times
    facts = (
        f"{counts[Status.REPAIRED]:,} of {counts.sum():,} rows repaired · "
        f"{overview.moment(int(times[0]))} to {overview.moment(int(times[-1]))}"
    )
    header = tag("header", "", tag("h2", "", name(key)), tag("p", "", facts), _legend(series))
    shown = _most_changed_columns(series)
    moves = np.fmax.reduce([part.moves() for part in series.parts])
    left_out = len(overview.cleaned.options.values) - len(shown)
    return tag(
        "section",
        "series",
        header,
        tag("div", "figures", *_plots(series, shown)),
        tag("div", "figures", *_close_ups(overview, series, shown, moves)),
        tag("p", "", f"{left_out:,} columns with less change are not drawn.") if left_out else None,
        _largest_repairs(overview, series, shown, moves),
        id=f"s{series.number}",
    )


def _legend(series: Series) -> Element:
    keys = [legend_key("wrong", "original"), legend_key("repaired", "repaired")]
    for status in (Status.JUMP, Status.UNVERIFIED):
        if any(part.rows(status).any() for part in series.parts):
            keys.append(legend_key(status.label, status.label))
    return tag(
        "p",
        "legend",
        *keys,
        legend_key("stroke after", "cleaned"),
        legend_key("stroke limit", "limit"),
    )


def _most_changed_columns(series: Series) -> list[tuple[Part, int]]:
    columns = [(part, index) for part in series.parts for index in range(len(part.columns))]
    changes = [
        np.count_nonzero(part.rows(Status.REPAIRED) & (part.cleaned[:, i] != part.original[:, i]))
        for part, i in columns
    ]
    most = np.argsort(np.negative(changes), kind="stable")[:_MOST_COLUMNS]
    return [columns[position] for position in sorted(most)]


def _plots(series: Series, shown: Sequence[tuple[Part, int]]) -> Iterator[Element]:
    timeline, first = series.timeline, series.parts[0]
    parts = [part for part, index in shown] if len(series.parts) > 1 else [first]
    speeds = [_figures.speeds(timeline, part) for part in parts if part.options.scale != "auto"]
    has_track = _has_track(first)
    if has_track:
        yield _figures.track(first)
        yield from speeds
    for part, index in shown:
        yield from _figures.before_and_after(timeline, part, index)
    if not has_track:
        yield from speeds


def _has_track(part: Part) -> bool:
    return part.on_globe or {column.lower() for column in part.columns} in _PLANES


def _close_ups(
    overview: Overview, series: Series, shown: Sequence[tuple[Part, int]], moves: _axes.Floats
) -> Iterator[Element]:
    """The surroundings of the largest repairs, each in the column that it changed most."""
    unseen = np.nan_to_num(moves)
    for _ in range(_CLOSE_UPS if len(moves) > _LEGIBLE_ROWS else 0):
        row = int(unseen.argmax())
        if not unseen[row]:
            return
        unseen[max(row - _CLOSE_UP_REACH, 0) : row + _CLOSE_UP_REACH + 1] = 0
        near = overview.around(series, row, _CLOSE_UP_REACH)
        note = f"close up, at {overview.moment(int(series.timeline.times[row]))}"
        if _has_track(near.parts[0]):
            yield _figures.track(near.parts[0], note)
            continue
        changes = [abs(float(p.cleaned[row, i]) - float(p.original[row, i])) for p, i in shown]
        part, index = shown[int(np.nan_to_num(changes).argmax())]
        yield _figures.overlay(near.timeline, near.parts[series.parts.index(part)], index, note)


def _largest_repairs(
    overview: Overview, series: Series, shown: Sequence[tuple[Part, int]], moves: _axes.Floats
) -> Element | None:
    repaired = np.flatnonzero(moves > 0)
    if not len(repaired):
        return None
    distance = _axes.length if series.parts[0].on_globe else _axes.number
    rows = (
        [
            overview.moment(int(series.timeline.times[row])),
            *(f"{p.original[row, i]:.9g} → {p.cleaned[row, i]:.9g}" for p, i in shown),
            distance(float(moves[row])),
        ]
        for row in repaired[np.argsort(-moves[repaired], kind="stable")[:_MOST_REPAIRS]]
    )
    header: list[Child] = [
        "Time",
        *(name(part.columns[index]) for part, index in shown),
        "Moved by",
    ]
    return tag("details", "", tag("summary", "", "The largest repairs"), table(header, rows))
