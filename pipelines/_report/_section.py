"""Builds the section of the page that shows one series."""

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

import numpy as np

from mtcsc import Status
from mtcsc.pipelines._report import _axes, _figures
from mtcsc.pipelines._report._markup import Child, legend_key, name, table, tag
from mtcsc.pipelines._report._overview import Overview, Series
from mtcsc.pipelines._report._series import Group

# These keep a series' section short, however wide the series is and however much was repaired.
_MOST_COLUMNS_DRAWN = 4
_MOST_REPAIRS = 10
# Pairs of columns that are drawn as a track.
_PLANES = ({"x", "y"}, {"east", "north"}, {"easting", "northing"})
# In a series longer than this, single rows cannot be made out without a close-up.
_LEGIBLE_ROWS = 1000
# How many close-ups, and the rows on each side of a repair: few enough to tell apart.
_CLOSE_UPS, _CLOSE_UP_RADIUS = 2, 30


def series_section(overview: Overview, series: Series) -> Element:
    (key,) = overview.names(np.array([series.number]))
    counts, times = overview.counts[series.number], series.timeline.times
    facts = (
        f"{overview.tally(series.number, counts.sum())} · "
        f"{overview.format_time(int(times[0]))} to {overview.format_time(int(times[-1]))}"
    )
    header = tag("header", "", tag("h2", "", name(key)), tag("p", "", facts), _legend(series))
    shown = _most_changed_columns(series)
    moves = np.fmax.reduce([group.moves() for group in series.groups])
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
    if any(group.rows(Status.FLAGGED).any() for group in series.groups):
        keys = [legend_key("wrong", "flagged")]
    else:
        keys = [legend_key("wrong", "original"), legend_key("repaired", "repaired")]
    for status in (Status.JUMP, Status.UNVERIFIED):
        if any(group.rows(status).any() for group in series.groups):
            keys.append(legend_key(status.label, status.label))
    if any(group.blanked.any() for group in series.groups):
        keys.append(legend_key("blanked", "made null"))
    return tag(
        "p",
        "legend",
        *keys,
        legend_key("stroke after", "cleaned"),
        legend_key("stroke limit", "limit"),
    )


def _most_changed_columns(series: Series) -> list[tuple[Group, int]]:
    columns = [(group, index) for group in series.groups for index in range(len(group.columns))]
    changes = [
        np.count_nonzero(
            g.wrong() & ((g.cleaned[:, i] != g.original[:, i]) | g.rows(Status.FLAGGED))
        )
        for g, i in columns
    ]
    most = np.argsort(np.negative(changes), kind="stable")[:_MOST_COLUMNS_DRAWN]
    return [columns[position] for position in sorted(most)]


def _plots(series: Series, shown: Sequence[tuple[Group, int]]) -> Iterator[Element]:
    timeline, first = series.timeline, series.groups[0]
    groups = list(dict.fromkeys(group for group, _ in shown))
    speeds = [_figures.speeds(timeline, group) for group in groups if group.options.scale != "auto"]
    has_track = _has_track(first)
    if has_track:
        yield _figures.track(first)
        yield from speeds
    for group, index in shown:
        yield from _figures.before_and_after(timeline, group, index)
    if not has_track:
        yield from speeds


def _has_track(group: Group) -> bool:
    return group.on_globe or {column.lower() for column in group.columns} in _PLANES


def _close_ups(
    overview: Overview, series: Series, shown: Sequence[tuple[Group, int]], moves: _axes.Floats
) -> Iterator[Element]:
    """Plots the rows around the largest repairs, each in the column that it changed most."""
    unseen = np.nan_to_num(moves)
    for _ in range(_CLOSE_UPS if len(moves) > _LEGIBLE_ROWS else 0):
        row = int(unseen.argmax())
        if not unseen[row]:
            return
        unseen[max(row - _CLOSE_UP_RADIUS, 0) : row + _CLOSE_UP_RADIUS + 1] = 0
        near = overview.around(series, row, _CLOSE_UP_RADIUS)
        note = f"close up, at {overview.format_time(int(series.timeline.times[row]))}"
        if _has_track(near.groups[0]):
            yield _figures.track(near.groups[0], note)
            continue
        changes = [abs(float(g.cleaned[row, i]) - float(g.original[row, i])) for g, i in shown]
        group, index = shown[int(np.nan_to_num(changes).argmax())]
        yield _figures.overlay(near.timeline, near.groups[series.groups.index(group)], index, note)


def _largest_repairs(
    overview: Overview, series: Series, shown: Sequence[tuple[Group, int]], moves: _axes.Floats
) -> Element | None:
    repaired = np.flatnonzero(moves > 0)
    if not len(repaired):
        return None
    is_position = all(group.on_globe for group in series.groups)
    distance = _axes.length if is_position else _axes.number
    rows = (
        [
            overview.format_time(int(series.timeline.times[row])),
            *(f"{g.original[row, i]:.9g} → {g.cleaned[row, i]:.9g}" for g, i in shown),
            distance(float(moves[row])),
        ]
        for row in repaired[np.argsort(-moves[repaired], kind="stable")[:_MOST_REPAIRS]]
    )
    header: list[Child] = ["Time", *(name(g.columns[i]) for g, i in shown), "Moved by"]
    return tag("details", "", tag("summary", "", "The largest repairs"), table(header, rows))
