"""The three kinds of figure: a column before and after, a track, and speeds against the limit."""

from xml.etree.ElementTree import Element

import numpy as np

from mtcsc import Status
from mtcsc.pipelines._report import _axes
from mtcsc.pipelines._report._axes import Axis, Floats
from mtcsc.pipelines._report._canvas import Canvas, figure
from mtcsc.pipelines._report._markup import name, printable
from mtcsc.pipelines._report._overview import Timeline
from mtcsc.pipelines._report._series import METRES_PER_DEGREE, Part

_LOW, _TALL = 150, 290
_KMH = 3.6
_PERIODS = ((1, "per second"), (60, "per minute"), (3600, "per hour"), (86_400, "per day"))
# The speed axis starts this far below the limit: slower steps tell nothing about it.
_DEPTH = 100.0


def before_and_after(timeline: Timeline, part: Part, index: int) -> list[Element]:
    """Two plots of one column, each on its own scale, since one far spike flattens the rest."""
    column = part.columns[index]
    before, after = (values[:, index] for values in part.continuous())
    drawn = []
    for stage, values, mark in (("before", before, "wrong"), ("after", after, "repaired")):
        description = f"The values {stage} cleaning"
        canvas = Canvas(timeline.axis, _fitted(values), _LOW, description)
        canvas.line(stage, timeline.places, values)
        repaired = part.rows(Status.REPAIRED)
        canvas.dots(mark, timeline.places[repaired], values[repaired])
        if stage == "after":
            _mark_doubts(canvas, part, timeline.places, values)
        drawn.append(figure(name(column), stage, canvas))
    return drawn


def overlay(timeline: Timeline, part: Part, index: int, note: str) -> Element:
    """One column before and after in one plot, on the scale of the cleaned values."""
    before, after = (values[:, index] for values in part.continuous())
    axis = _fitted(after, margin=0.5)
    canvas = Canvas(timeline.axis, axis, _LOW, "The values before and after cleaning")
    canvas.line("link", timeline.places, before)
    canvas.line("after", timeline.places, after)
    _mark_doubts(canvas, part, timeline.places, after)
    repaired = part.rows(Status.REPAIRED)
    canvas.dots("wrong", timeline.places[repaired], before[repaired])
    canvas.dots("repaired", timeline.places[repaired], after[repaired])
    return figure(name(part.columns[index]), f"{note}; far values on the edge", canvas)


def track(part: Part, note: str = "positions beyond the frame are drawn on its edge") -> Element:
    """The cleaned path, with both axes on one scale, and a stroke to each repaired original."""
    before, after = part.continuous()
    if part.on_globe:
        # Equirectangular about the middle latitude; (lat, lon) becomes (east, north).
        shrink = max(np.cos(np.radians(_middle(after[:, 0]))), 0.01)
        stretch = METRES_PER_DEGREE * np.array([shrink, 1.0])
        before, after = before[:, ::-1] * stretch, after[:, ::-1] * stretch
    across, up = _same_scale(_fitted(after[:, 0], margin=0.15), _fitted(after[:, 1], margin=0.15))
    canvas = Canvas(across, up, _TALL, "The cleaned track and the positions that were replaced")
    canvas.track("after", *after.T)
    _mark_doubts(canvas, part, *after.T)
    repaired = part.rows(Status.REPAIRED) & np.isfinite(before + after).all(axis=1)
    wrong = _pulled_into_view(before[repaired], after[repaired], across, up)
    canvas.links("link", wrong, after[repaired])
    canvas.dots("wrong", *wrong.T)
    canvas.dots("repaired", *after[repaired].T)
    ruler = _axes.round_step((across.high - across.low) / 10)
    canvas.ruler(ruler, _axes.length(ruler) if part.on_globe else _axes.number(ruler))
    return figure("Track", note, canvas)


def speeds(timeline: Timeline, part: Part) -> Element:
    """The speed of each step before and after cleaning, and the limit, on a logarithmic axis."""
    factor, unit = _speed_unit(part)
    judged = part.judged()
    before, after = (
        part.speeds(timeline.times, values) * factor for values in (part.original, part.cleaned)
    )
    places, limit = timeline.places[judged][1:], part.limit[judged][1:] * factor
    axis = _speed_axis(before, after, limit)
    canvas = Canvas(timeline.axis, axis, _TALL, "Speeds before and after cleaning, and the limit")
    for classes, values in (("too-fast", before), ("after", after), ("limit", limit)):
        canvas.line(classes, places, np.log10(np.maximum(values, 10.0**axis.low)), stepped=True)
    of = f"of {printable(part.columns[0])}, " if len(part.columns) == 1 else ""
    return figure("Speed", f"{of}{unit}, logarithmic · {_limit_note(limit)}", canvas)


def _speed_unit(part: Part) -> tuple[float, str]:
    """The shortest period in which the limit is a number of some size."""
    if part.on_globe:
        return _KMH, "km/h"
    limit = np.fmax.reduce(part.limit, initial=0.0)
    if not limit:
        return _PERIODS[0]
    return next((period for period in _PERIODS if limit * period[0] >= 0.1), _PERIODS[-1])


def _limit_note(limit: Floats) -> str:
    limit = limit[np.isfinite(limit)]
    if not len(limit):
        return "no limit"
    ends = dict.fromkeys(_axes.number(float(end)) for end in (limit.min(), limit.max()))
    return f"limit {' to '.join(ends)}"


def _mark_doubts(canvas: Canvas, part: Part, x: Floats, y: Floats) -> None:
    for status in (Status.UNVERIFIED, Status.JUMP):
        canvas.dots(status.label, x[part.rows(status)], y[part.rows(status)])


def _middle(values: Floats) -> float:
    axis = _fitted(values)
    return (axis.low + axis.high) / 2


def _fitted(values: Floats, margin: float = 0.08) -> Axis:
    finite = values[np.isfinite(values)]
    if not len(finite):
        return Axis(0, 1)
    return _axes.linear_axis(float(finite.min()), float(finite.max()), margin)


def _same_scale(across: Axis, up: Axis) -> tuple[Axis, Axis]:
    aspect = Canvas.aspect(_TALL)
    half = max((across.high - across.low) / aspect, up.high - up.low) / 2
    x, y = (across.low + across.high) / 2, (up.low + up.high) / 2
    return Axis(x - half * aspect, x + half * aspect), Axis(y - half, y + half)


def _pulled_into_view(points: Floats, anchors: Floats, across: Axis, up: Axis) -> Floats:
    """Moves each point toward its anchor until it is in the frame, so that its bearing holds."""
    steps = points - anchors
    edges = np.where(steps > 0, [across.high, up.high], [across.low, up.low])
    reach = np.divide(edges - anchors, steps, out=np.ones_like(steps), where=steps != 0)
    return np.asarray(anchors + steps * reach.min(axis=1, keepdims=True, initial=1.0))


def _speed_axis(before: Floats, after: Floats, limit: Floats) -> Axis:
    before, after, limit = (v[np.isfinite(v) & (v > 0)] for v in (before, after, limit))
    everything = np.concatenate([before, after, limit])
    if not len(everything):
        return _axes.logarithmic_axis(0.1, 1.0)
    typical = np.median(after if len(after) else everything)
    low = min(limit.min() / _DEPTH, typical / 2) if len(limit) else typical / 10
    return _axes.logarithmic_axis(float(max(low, everything.min())), float(everything.max()))
