"""Lays out the page. It holds no script, and its policy lets it load nothing."""

from collections.abc import Iterable, Sequence
from importlib import resources
from xml.etree.ElementTree import Element

import numpy as np

from mtcsc import Status, __version__
from mtcsc.pipelines._report import _axes
from mtcsc.pipelines._report._markup import Child, document, legend_key, name, printable, table, tag
from mtcsc.pipelines._report._overview import Overview, Series
from mtcsc.pipelines._report._section import series_section

# Bounds the page's size for a fleet of any size.
_MOST_RANKED = 50
_CONTENT_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_MEANINGS = {
    Status.KEPT: "unchanged",
    Status.REPAIRED: "wrong, and replaced",
    Status.JUMP: "out of reach, but confirmed by later rows",
    Status.UNVERIFIED: "unchanged, and could not be judged",
    Status.MISSING: "no usable value, or made null in a long wrong run",
    Status.DUPLICATE: "another row has the same time",
    Status.REJECTED: "no usable time or key, or dropped",
    Status.FLAGGED: "wrong, and marked or made null",
}
_CAUSES = {
    "speed": "out of reach of the rows around it",
    "trend": "off the course of the rows around it",
    "backwards": "would make a counter run backwards",
    "stuck": "repeated for too long",
    "code": "looks like an error code",
    "range": "outside its valid range",
    "step": "a step that later rows confirm, left as it is",
    "no_value": "null, or a mark for no value",
    "same_time": "another row has the same time",
}


def render(overview: Overview, plotted: Sequence[Series]) -> str:
    title = printable(overview.cleaned.title)
    head = tag(
        "head",
        "",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_CONTENT_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", "", f"{title} · mtcsc report"),
        tag("style", "", (resources.files(__package__) / "report.css").read_text("utf-8")),
    )
    body = tag(
        "body",
        "",
        tag("header", "", tag("h1", "", name(overview.cleaned.title)), _roles(overview)),
        _warning(overview, plotted),
        *(tag("p", "warning", printable(text.replace("`", ""))) for text in overview.advice()),
        _totals(overview),
        tag("div", "pair", _statuses(overview), _ranking(overview, plotted)),
        _causes(overview),
        *(series_section(overview, series) for series in plotted),
        _footer(overview),
    )
    return document(tag("html", "", head, body, lang="en"))


def _roles(overview: Overview) -> Element:
    options = overview.cleaned.options
    way = "as a position" if options.on_globe else "together" if len(options.values) > 1 else ""
    if options.is_side_by_side:
        way = "as a position, and each value alone" if options.on_globe else "each alone"
    key = _names(options.key) if options.key else ["none"]
    return tag(
        "p",
        "",
        "Cleaned ",
        *_names(options.values),
        f" {way} · time: ",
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
    groups = ((series.timeline.times, group) for series in plotted for group in series.groups)
    if not any(group.violations(times).any() for times, group in groups):
        return None
    advice = (
        "As measured here, some cleaned rows break their limit. If they were cleaned with "
        "--key, --values, --scale, --kind, --time-unit or --time-zone, give mtcsc report the same."
    )
    return tag("p", "warning", advice)


def _totals(overview: Overview) -> Element:
    rows, series = int(overview.totals.sum()), len(overview.counts)
    treated = {label: int(counts.sum()) for label, counts in overview.treated.items()}
    changed = np.count_nonzero(overview.wrong)
    having = "repairs" if set(treated) == {"repaired"} else "errors"
    times = overview.cleaned.times
    span = _axes.duration(int(times.max()) - int(times.min())) if len(times) else "none"
    cards = [
        ("Rows", f"{rows:,}", ""),
        *((f"Rows {label}", f"{n:,}", _axes.share(n, rows)) for label, n in treated.items()),
        ("Series", f"{series:,}", ""),
        (f"Series with {having}", f"{changed:,}", _axes.share(int(changed), series)),
        ("Time covered", span, ""),
    ]
    return tag("dl", "totals", *(_card(*card) for card in cards))


def _card(label: str, figure: str, aside: str) -> Element:
    return tag("div", "", tag("dt", "", label), tag("dd", "", figure, " ", tag("small", "", aside)))


def _statuses(overview: Overview) -> Element:
    counts = dict(zip(Status, overview.totals.tolist(), strict=True))
    total = sum(counts.values())
    bar = (tag("span", s.label, style=f"flex:{count}") for s, count in counts.items() if count)
    rows: Iterable[list[Child]] = (
        [legend_key(s.label, s.label), _MEANINGS[s], f"{n:,}", _axes.share(n, total)]
        for s, n in counts.items()
        if n or s < Status.REJECTED
    )
    return tag(
        "section",
        "statuses",
        tag("h2", "", "What happened to the rows"),
        tag("div", "bar", *bar),
        table([], rows),
    )


def _causes(overview: Overview) -> Element | None:
    total = int(overview.totals.sum())
    rows: list[list[Child]] = [
        [name(cause), _CAUSES.get(cause, ""), f"{count:,}", _axes.share(count, total)]
        for cause, count in overview.causes().items()
        if cause in _CAUSES
    ]
    if not rows:
        return None
    return tag("section", "causes", tag("h2", "", "Why rows were not kept"), table([], rows))


def _ranking(overview: Overview, plotted: Sequence[Series]) -> Element:
    numbers = overview.ranking[:_MOST_RANKED]
    linked = {series.number for series in plotted}
    rows: list[list[Child]] = []
    for number, key in zip(numbers.tolist(), overview.names(numbers), strict=True):
        counts = overview.counts[number].tolist()
        label = tag("a", "", name(key), href=f"#s{number}") if number in linked else name(key)
        treated = (f"{each[number]:,}" for each in overview.treated.values())
        over_limit = (f"{counts[status]:,}" for status in (Status.JUMP, Status.UNVERIFIED))
        share = _axes.share(int(overview.wrong[number]), sum(counts))
        rows.append([label, f"{sum(counts):,}", *treated, share, *over_limit])
    header = [
        "Series",
        "Rows",
        *map(str.capitalize, overview.treated),
        "Share",
        "Jumps",
        "Unverified",
    ]
    return tag("section", "ranking", tag("h2", "", "Most changed series"), table(header, rows))


def _footer(overview: Overview) -> Element:
    notes = [f"Made by mtcsc {__version__}.", "Rows in a job's rejected output are not counted."]
    if overview.dated:
        notes.append("Times that have a zone are shown in UTC.")
    if overview.cleaned.options.scale == "auto":
        notes.append("Speeds are not drawn, since the automatic scale is not in the output.")
    return tag("footer", "", tag("p", "", " ".join(notes)))
