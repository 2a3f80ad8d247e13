"""Lays out the page. It holds no script, and its policy lets it load nothing."""

from collections.abc import Iterable, Iterator, Sequence
from importlib import resources
from xml.etree.ElementTree import Element

import numpy as np

from mtcsc import Status, __version__
from mtcsc.pipelines._report import _axes, _figures
from mtcsc.pipelines._report._markup import Child, document, name, printable, tag
from mtcsc.pipelines._report._overview import Overview, Series
from mtcsc.pipelines._report._series import Part

_MOST_RANKED = 50
_MOST_COLUMNS = 4
_MOST_REPAIRS = 10
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_MEANINGS = {
    Status.KEPT: "unchanged",
    Status.REPAIRED: "out of reach, and replaced",
    Status.JUMP: "out of reach, but confirmed by later rows",
    Status.UNVERIFIED: "unchanged, and could not be judged",
    Status.MISSING: "no usable value",
    Status.DUPLICATE: "another row has the same time",
    Status.REJECTED: "no usable time or key",
}
_PLANES = ({"x", "y"}, {"east", "north"}, {"easting", "northing"})


def render(overview: Overview, plotted: Sequence[Series]) -> str:
    title = printable(overview.cleaned.title)
    head = tag(
        "head",
        "",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", "", f"{title} · mtcsc report"),
        tag("style", "", (resources.files(__package__) / "report.css").read_text("utf-8")),
    )
    body = tag(
        "body",
        "",
        tag("header", "", tag("h1", "", name(overview.cleaned.title)), _roles(overview)),
        _warning(overview, plotted),
        _totals(overview),
        tag("div", "pair", _statuses(overview), _ranking(overview, plotted)),
        *(_series(overview, series) for series in plotted),
        _footer(overview),
    )
    return document(tag("html", "", head, body, lang="en"))


def _roles(overview: Overview) -> Element:
    options = overview.cleaned.options
    way = "as a position" if options.on_globe else "together" if len(options.values) > 1 else ""
    key = _names(options.key) if options.key else ["none"]
    return tag(
        "p",
        "",
        "Cleaned ",
        *_names(options.values),
        f" {'each alone' if options.per_column else way} · time: ",
        *_names([options.time]),
        " · key: ",
        *key,
    )


def _names(columns: Sequence[str], most: int = 8) -> list[Child]:
    listed: list[Child] = [part for c in columns[:most] for part in (", ", tag("b", "", name(c)))]
    return [*listed[1:], f" and {len(columns) - most} more" if len(columns) > most else None]


def _warning(overview: Overview, plotted: Sequence[Series]) -> Element | None:
    if overview.cleaned.recorded:
        return None
    parts = ((series.timeline.times, part) for series in plotted for part in series.parts)
    if not any(part.breaches(times).any() for times, part in parts):
        return None
    advice = (
        "As measured here, some cleaned rows break their limit. If they were cleaned with "
        "--key, --scale or --time-unit, give mtcsc report the same."
    )
    return tag("p", "warning", advice)


def _totals(overview: Overview) -> Element:
    rows, series = int(overview.totals.sum()), len(overview.counts)
    repaired = int(overview.totals[Status.REPAIRED])
    changed = np.count_nonzero(overview.counts[:, Status.REPAIRED])
    times = overview.cleaned.times
    span = _axes.duration(int(times.max()) - int(times.min())) if len(times) else "none"
    cards = [
        ("Rows", f"{rows:,}", ""),
        ("Rows repaired", f"{repaired:,}", _axes.share(repaired, rows)),
        ("Series", f"{series:,}", ""),
        ("Series with repairs", f"{changed:,}", _axes.share(int(changed), series)),
        ("Time covered", span, ""),
    ]
    return tag("dl", "totals", *(_card(*card) for card in cards))


def _card(label: str, figure: str, aside: str) -> Element:
    return tag("div", "", tag("dt", "", label), tag("dd", "", figure, " ", tag("small", "", aside)))


def _statuses(overview: Overview) -> Element:
    counts = dict(zip(Status, overview.totals.tolist(), strict=True))
    total = sum(counts.values())
    bar = (tag("span", s.label, style=f"flex:{count}") for s, count in counts.items() if count)
    rows = (
        [_key(s.label, s.label), _MEANINGS[s], f"{n:,}", _axes.share(n, total)]
        for s, n in counts.items()
        if n or s != Status.REJECTED
    )
    return tag(
        "section",
        "statuses",
        tag("h2", "", "What happened to the rows"),
        tag("div", "bar", *bar),
        _table([], rows),
    )


def _ranking(overview: Overview, plotted: Sequence[Series]) -> Element:
    numbers = overview.ranking[:_MOST_RANKED]
    linked = {series.number for series in plotted}
    rows: list[list[Child]] = []
    for number, key in zip(numbers.tolist(), overview.names(numbers), strict=True):
        counts = overview.counts[number].tolist()
        label = tag("a", "", name(key), href=f"#s{number}") if number in linked else name(key)
        repaired = counts[Status.REPAIRED]
        doubts = (f"{counts[status]:,}" for status in (Status.JUMP, Status.UNVERIFIED))
        share = _axes.share(repaired, sum(counts))
        rows.append([label, f"{sum(counts):,}", f"{repaired:,}", share, *doubts])
    header = ["Series", "Rows", "Repaired", "Share", "Jumps", "Unverified"]
    return tag("section", "ranking", tag("h2", "", "Most changed series"), _table(header, rows))


def _series(overview: Overview, series: Series) -> Element:
    (key,) = overview.names(np.array([series.number]))
    counts, times = overview.counts[series.number], series.timeline.times
    facts = (
        f"{counts[Status.REPAIRED]:,} of {counts.sum():,} rows repaired · "
        f"{overview.moment(int(times[0]))} to {overview.moment(int(times[-1]))}"
    )
    header = tag("header", "", tag("h2", "", name(key)), tag("p", "", facts), _legend(series))
    shown = _most_changed_columns(series)
    left_out = len(overview.cleaned.options.values) - len(shown)
    return tag(
        "section",
        "series",
        header,
        tag("div", "figures", *_plots(series, shown)),
        tag("p", "", f"{left_out:,} columns with less change are not drawn.") if left_out else None,
        _largest_repairs(overview, series, shown),
        id=f"s{series.number}",
    )


def _legend(series: Series) -> Element:
    keys = [_key("wrong", "original"), _key("repaired", "repaired")]
    for status in (Status.JUMP, Status.UNVERIFIED):
        if any(part.rows(status).any() for part in series.parts):
            keys.append(_key(status.label, status.label))
    return tag("p", "legend", *keys, _key("stroke after", "cleaned"), _key("stroke limit", "limit"))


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
    has_track = first.on_globe or {column.lower() for column in first.columns} in _PLANES
    if has_track:
        yield _figures.track(first)
        yield from speeds
    for part, index in shown:
        yield from _figures.before_and_after(timeline, part, index)
    if not has_track:
        yield from speeds


def _largest_repairs(
    overview: Overview, series: Series, shown: Sequence[tuple[Part, int]]
) -> Element | None:
    moves = np.fmax.reduce([part.moves() for part in series.parts])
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
    header = ["Time", *(name(part.columns[index]) for part, index in shown), "Moved by"]
    return tag("details", "", tag("summary", "", "The largest repairs"), _table(header, rows))


def _footer(overview: Overview) -> Element:
    notes = [f"Made by mtcsc {__version__}.", "Rows in a job's rejected output are not counted."]
    if overview.dated:
        notes.append("Times that have a zone are shown in UTC.")
    if overview.cleaned.options.scale == "auto":
        notes.append("Speeds are not drawn, since the automatic scale is not in the output.")
    return tag("footer", "", tag("p", "", " ".join(notes)))


def _key(classes: str, label: str) -> Element:
    return tag("span", f"key {classes}", label)


def _table(header: Sequence[Child], rows: Iterable[Sequence[Child]]) -> Element:
    head = tag("tr", "", *(tag("th", "", label) for label in header)) if header else None
    body = (tag("tr", "", *(tag("td", "", cell) for cell in row)) for row in rows)
    return tag("div", "scroll", tag("table", "", head, *body))
