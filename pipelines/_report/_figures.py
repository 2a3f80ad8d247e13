"""The three kinds of figure: a column before and after, a track, and speeds against the limit."""

import math
from xml.etree.ElementTree import Element

import numpy as np

from mtcsc import Status
from mtcsc.pipelines._report import _axes
from mtcsc.pipelines._report._axes import Axis, Floats
from mtcsc.pipelines._report._canvas import Canvas, figure
from mtcsc.pipelines._report._markup import name, printable
from mtcsc.pipelines._report._overview import Timeline
from mtcsc.pipelines._report._series import METRES_PER_DEGREE, Group

# Heights in pixels: a column over time needs less than a track or a logarithmic axis.
_LOW, _TALL = 150, 290
_MOST_ANGLES = 3000  # Points, which stand in for a line, so more than of marks.
_KMH_PER_MPS = 3.6
_PERIODS = ((1, "per second"), (60, "per minute"), (3600, "per hour"), (86_400, "per day"))
# The speed axis starts this far below the limit: slower steps tell nothing about it.
_SPEED_AXIS_RATIO = 100.0


def before_and_after(timeline: Timeline, group: Group, index: int) -> list[Element]:
    """Plots one column twice, each on its own scale, since one far spike flattens the rest."""
    column, kind, x = group.columns[index], group.kind_of(index), timeline.positions
    before, after = (values[:, index] for values in group.unwrapped())
    drawn = []
    for stage, values in (("before", before), ("after", after)):
        axis = _compass(after) if kind == "angle" else _axis_for(values)
        canvas = Canvas(timeline.axis, axis, _LOW, f"The values {stage} cleaning")
        canvas.bands("blanked", x, group.blanked)
        _draw_column(canvas, stage, x, values, group, index)
        for end in group.options.range_of(column) or ():
            canvas.level("range", math.nan if end is None else end)
        if stage == "before":
            canvas.dots("wrong", x[group.wrong()], values[group.wrong()])
        else:
            repaired = group.rows(Status.REPAIRED)
            canvas.dots("repaired", x[repaired], values[repaired])
            _mark_unrepaired(canvas, group, x, values)
        drawn.append(figure(name(column), stage + _what_is_known(group, index), canvas))
    return drawn


def _draw_column(
    canvas: Canvas, classes: str, x: Floats, y: Floats, group: Group, index: int
) -> None:
    """Draws an angle as points, since a line would cross the plot at each turn through north."""
    kind = group.kind_of(index)
    if kind == "angle":
        canvas.dots(f"{classes} fine", x, y, most=_MOST_ANGLES)
    else:
        gaps = group.wrong() & np.isnan(y)
        canvas.line(classes, x, y, stepped=kind == "counter", gaps=gaps)


def _what_is_known(group: Group, index: int) -> str:
    kind, ends = group.kind_of(index), group.options.range_of(group.columns[index])
    known = {"angle": ["an angle"], "counter": ["a counter"]}.get(kind or "", [])
    if ends:
        low, high = (None if end is None else _axes.number(end) for end in ends)
        known.append(f"valid{f' from {low}' if low else ''}{f' up to {high}' if high else ''}")
    return "".join(f" · {fact}" for fact in known)


def _compass(degrees: Floats) -> Axis:
    low = -180 if (degrees < 0).any() else 0
    return Axis(low - 15, low + 375, {tick: f"{tick}°" for tick in range(low, low + 361, 90)})


def overlay(timeline: Timeline, group: Group, index: int, note: str) -> Element:
    """Plots one column before and after cleaning together, on the scale of the cleaned values."""
    before, after = (values[:, index] for values in group.unwrapped())
    kind = group.kind_of(index)
    axis = _compass(after) if kind == "angle" else _axis_for(after, margin=0.5)
    canvas = Canvas(timeline.axis, axis, _LOW, "The values before and after cleaning")
    if kind != "angle":
        canvas.line("link", timeline.positions, before)
    _draw_column(canvas, "after", timeline.positions, after, group, index)
    _mark_unrepaired(canvas, group, timeline.positions, after)
    repaired = group.rows(Status.REPAIRED)
    canvas.dots("wrong", timeline.positions[repaired], before[repaired])
    canvas.dots("repaired", timeline.positions[repaired], after[repaired])
    return figure(name(group.columns[index]), f"{note}; far values on the edge", canvas)


def track(group: Group, note: str = "positions beyond the frame are drawn on its edge") -> Element:
    """Plots the cleaned path, with both axes on one scale and a line to each repaired original."""
    before, after = group.unwrapped()
    if group.on_globe:
        # Equirectangular about the middle latitude; (lat, lon) becomes (east, north).
        shrink = max(np.cos(np.radians(_middle(after[:, 0]))), 0.01)
        stretch = METRES_PER_DEGREE * np.array([shrink, 1.0])
        before, after = before[:, ::-1] * stretch, after[:, ::-1] * stretch
    across, up = _same_scale(*(_axis_for(column, margin=0.15) for column in after.T))
    canvas = Canvas(across, up, _TALL, "The cleaned track and the positions that were replaced")
    canvas.track("after", *after.T)
    _mark_unrepaired(canvas, group, *after.T)
    repaired = group.rows(Status.REPAIRED) & np.isfinite(before + after).all(axis=1)
    wrong = _clip_to_frame(before[repaired], after[repaired], across, up)
    canvas.links("link", wrong, after[repaired])
    canvas.dots("wrong", *np.vstack([wrong, before[group.wrong() & ~repaired]]).T)
    canvas.dots("repaired", *after[repaired].T)
    ruler = _axes.round_step((across.high - across.low) / 10)
    canvas.ruler(ruler, _axes.length(ruler) if group.on_globe else _axes.number(ruler))
    return figure("Track", note, canvas)


def speeds(timeline: Timeline, group: Group) -> Element:
    """Plots the speeds before and after cleaning, and the limit, on a logarithmic axis."""
    factor, unit = _speed_unit(group)
    judged = group.judged()
    before = group.speeds(timeline.times, group.original) * factor
    after = group.speeds(timeline.times, group.cleaned) * factor
    positions, limit = timeline.positions[judged][1:], group.limit[judged][1:] * factor
    axis = _speed_axis(before, after, limit)
    canvas = Canvas(timeline.axis, axis, _TALL, "Speeds before and after cleaning, and the limit")
    for classes, values in (("too-fast", before), ("after", after), ("limit", limit)):
        canvas.line(classes, positions, np.log10(np.maximum(values, 10.0**axis.low)), stepped=True)
    of = f"of {printable(group.columns[0])}, " if len(group.columns) == 1 else ""
    return figure("Speed", f"{of}{unit}, logarithmic · {_limit_note(limit)}", canvas)


def _speed_unit(group: Group) -> tuple[float, str]:
    """Returns the factor and the name of the first unit in which the limit is 0.1 or more."""
    if group.on_globe:
        return _KMH_PER_MPS, "km/h"
    limit = np.fmax.reduce(group.limit, initial=0.0)
    if not limit:
        return _PERIODS[0]
    return next((period for period in _PERIODS if limit * period[0] >= 0.1), _PERIODS[-1])


def _limit_note(limit: Floats) -> str:
    limit = limit[np.isfinite(limit)]
    if not len(limit):
        return "no limit"
    ends = dict.fromkeys(_axes.number(float(end)) for end in (limit.min(), limit.max()))
    return f"limit {' to '.join(ends)}"


def _mark_unrepaired(canvas: Canvas, group: Group, x: Floats, y: Floats) -> None:
    """Marks the `unverified` and `jump` rows."""
    for status in (Status.UNVERIFIED, Status.JUMP):
        canvas.dots(status.label, x[group.rows(status)], y[group.rows(status)])


def _middle(values: Floats) -> float:
    axis = _axis_for(values)
    return (axis.low + axis.high) / 2


def _axis_for(values: Floats, margin: float = 0.08) -> Axis:
    finite = values[np.isfinite(values)]
    if not len(finite):
        return Axis(0, 1)
    return _axes.linear_axis(float(finite.min()), float(finite.max()), margin)


def _same_scale(across: Axis, up: Axis) -> tuple[Axis, Axis]:
    aspect = Canvas.aspect(_TALL)
    half = max((across.high - across.low) / aspect, up.high - up.low) / 2
    x, y = (across.low + across.high) / 2, (up.low + up.high) / 2
    return Axis(x - half * aspect, x + half * aspect), Axis(y - half, y + half)


def _clip_to_frame(points: Floats, anchors: Floats, across: Axis, up: Axis) -> Floats:
    """Moves each point toward its anchor until it is in the frame, so that its bearing holds."""
    steps = points - anchors
    edges = np.where(steps > 0, [across.high, up.high], [across.low, up.low])
    share = np.divide(edges - anchors, steps, out=np.ones_like(steps), where=steps != 0)
    return np.asarray(anchors + steps * share.min(axis=1, keepdims=True, initial=1.0))


def _speed_axis(before: Floats, after: Floats, limit: Floats) -> Axis:
    before, after, limit = (v[np.isfinite(v) & (v > 0)] for v in (before, after, limit))
    everything = np.concatenate([before, after, limit])
    if not len(everything):
        return _axes.logarithmic_axis(0.1, 1.0)
    typical = np.median(after if len(after) else everything)
    low = min(limit.min() / _SPEED_AXIS_RATIO, typical / 2) if len(limit) else typical / 10
    return _axes.logarithmic_axis(float(max(low, everything.min())), float(everything.max()))
