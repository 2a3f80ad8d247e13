"""Draws one SVG plot, thinned to its pixels so that its size does not grow with the rows."""

from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from mtcsc.pipelines._report._axes import Axis, Floats
from mtcsc.pipelines._report._markup import tag

Pixels = NDArray[np.int64]

# In pixels. Two plots stand side by side on the page.
WIDTH = 540
# The margins leave room for the labels of the ticks.
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 12, 8, 22
# These bound the page's size, however many rows a plot has.
_MOST_TRACK_POINTS = 4000
_MOST_MARKS = 600
# Coordinates are whole numbers of half pixels: short to write, and sharp on a dense screen.
_SUBPIXELS = 2


class Canvas:
    """A plot area with its axes. Points that are not finite are left out."""

    def __init__(self, x: Axis, y: Axis, height: int, description: str) -> None:
        self._x, self._y = x, y
        self._left, self._width, self._height = _plot_area(height, labelled=bool(y.ticks))
        self.svg = tag("svg", viewBox=f"0 0 {WIDTH} {height}", role="img", aria_label=description)
        self._draw_axes()
        self._layers = tag(
            "g", transform=f"translate({self._left} {_TOP}) scale({1 / _SUBPIXELS})", fill="none"
        )
        self.svg.append(self._layers)

    @staticmethod
    def aspect(height: int) -> float:
        """Returns the plot area's width over its height, where the axes have no ticks."""
        _, across, down = _plot_area(height, labelled=False)
        return across / down

    def line(
        self,
        classes: str,
        x: Floats,
        y: Floats,
        stepped: bool = False,
        gaps: NDArray[np.bool_] | None = None,
    ) -> None:
        """Draws a line over rising `x`, keeping the extremes of each pixel column.

        On a stepped line, each `y` holds from the `x` before its own. The line is broken at each
        run of the rows `gaps` that is wide enough to be seen.
        """
        across, down = self._pixels(x, y)
        cuts = np.arange(0)
        if gaps is not None:
            passed = np.cumsum(gaps)[np.isfinite(x) & np.isfinite(y)]
            cuts = np.flatnonzero((np.diff(passed) > 0) & (np.diff(across) > _SUBPIXELS)) + 1
        is_dense, outline = len(across) > 4 * self._width, ""
        for piece in zip(np.split(across, cuts), np.split(down, cuts), strict=True):
            across, down = _extremes(*piece) if is_dense else piece
            if stepped:
                across, down = np.repeat(across, 2)[:-1], np.repeat(down, 2)[1:]
            outline += _polyline(across, down)
        self._add(classes, outline)

    def track(self, classes: str, x: Floats, y: Floats) -> None:
        """Draws a path through the points in their order, thinned to `_MOST_TRACK_POINTS`."""
        across, down = self._pixels(x, y)
        moves = np.flatnonzero(np.diff(across, prepend=-1) | np.diff(down, prepend=-1))
        shown = moves[_evenly_spaced(len(moves), _MOST_TRACK_POINTS)]
        self._add(classes, _polyline(across[shown], down[shown]))

    def dots(self, classes: str, x: Floats, y: Floats, most: int = _MOST_MARKS) -> None:
        """Draws a dot at each point. Crowded dots merge, and a lone one always stays."""
        across, down = self._pixels(x, y)
        shown = _one_for_each_cell(across, down, most)
        points = zip(across[shown].tolist(), down[shown].tolist(), strict=True)
        self._add(f"dots {classes}", "".join(f"M{a} {d}h0" for a, d in points))

    def links(self, classes: str, starts: Floats, ends: Floats) -> None:
        """Draws a straight line from each of the finite points `starts` to the same of `ends`."""
        origin, target = self._pixels(*starts.T), self._pixels(*ends.T)
        strokes = np.column_stack([*origin, *target])[_one_for_each_cell(*origin)]
        self._add(classes, "".join("M{} {}L{} {}".format(*stroke) for stroke in strokes.tolist()))

    def bands(self, classes: str, x: Floats, rows: NDArray[np.bool_]) -> None:
        """Shades each run of some rows over the plot's whole height, a pixel wide at least."""
        edges = np.flatnonzero(np.diff(rows, prepend=False, append=False)).reshape(-1, 2)
        ends = (
            self._x.fraction(np.column_stack([x[edges[:, 0]], x[edges[:, 1] - 1]]).ravel())
            * self._width
        )
        covered = np.zeros(self._width + 2, np.int64)
        np.add.at(covered, ends[::2].astype(np.int64), 1)
        np.add.at(covered, ends[1::2].astype(np.int64) + 1, -1)
        pixels = np.flatnonzero(np.diff(np.cumsum(covered) > 0, prepend=False)) * _SUBPIXELS
        down = self._height * _SUBPIXELS
        runs = pixels.reshape(-1, 2).tolist()
        self._add(f"band {classes}", "".join(f"M{a} 0H{b}v{down}H{a}z" for a, b in runs))

    def level(self, classes: str, y: float) -> None:
        """Draws a line across the plot at one value, if that is within it."""
        if self._y.low <= y <= self._y.high:
            self.line(classes, np.array([self._x.low, self._x.high]), np.full(2, y))

    def ruler(self, length: float, label: str) -> None:
        """Draws a scale bar in the lower left corner, `length` long in the units of x."""
        pixels = length / (self._x.high - self._x.low) * self._width
        x, y = self._left, _TOP + self._height + 14
        self.svg.append(tag("path", "ruler", d=f"M{x} {y - 4}v4h{pixels:.1f}v-4"))
        self.svg.append(tag("text", "", label, x=x + pixels + 6, y=y + 1))

    def _draw_axes(self) -> None:
        left, bottom = self._left, _TOP + self._height
        frame = tag("rect", "frame", x=left, y=_TOP, width=self._width, height=self._height, rx=3)
        self.svg.append(frame)
        for value, label in self._y.ticks.items():
            y = bottom - float(self._y.fraction(value)[0]) * self._height
            self.svg.append(tag("path", "grid", d=f"M{left} {y:.1f}h{self._width}"))
            self.svg.append(tag("text", "", label, x=left - 6, y=y + 4, text_anchor="end"))
        for value, label in self._x.ticks.items():
            x = left + float(self._x.fraction(value)[0]) * self._width
            anchor = "end" if x > WIDTH - 3.5 * len(label) else "middle"
            self.svg.append(tag("path", "grid", d=f"M{x:.1f} {_TOP}v{self._height}"))
            self.svg.append(tag("text", "", label, x=x, y=bottom + 16, text_anchor=anchor))

    def _pixels(self, x: Floats, y: Floats) -> tuple[Pixels, Pixels]:
        finite = np.isfinite(x) & np.isfinite(y)
        across = self._x.fraction(x[finite]) * (self._width * _SUBPIXELS)
        down = (1 - self._y.fraction(y[finite])) * (self._height * _SUBPIXELS)
        return np.rint(across).astype(np.int64), np.rint(down).astype(np.int64)

    def _add(self, classes: str, outline: str) -> None:
        if outline:
            self._layers.append(tag("path", classes, d=outline))


def figure(title: str | Element, note: str, canvas: Canvas) -> Element:
    caption = tag("figcaption", "", tag("b", "", title), " ", tag("span", "", note))
    return tag("figure", "", caption, canvas.svg)


def _plot_area(height: int, labelled: bool) -> tuple[int, int, int]:
    left = _LEFT if labelled else 1
    return left, WIDTH - left - _RIGHT, height - _TOP - _BOTTOM


def _extremes(across: Pixels, down: Pixels) -> tuple[Pixels, Pixels]:
    """Returns the first, highest, lowest and last point of each pixel column."""
    columns = across // _SUBPIXELS
    firsts = np.flatnonzero(np.diff(columns, prepend=-1))
    lasts = np.append(firsts[1:], len(columns)) - 1
    highest, lowest = np.minimum.reduceat(down, firsts), np.maximum.reduceat(down, firsts)
    corners = np.column_stack([down[firsts], highest, lowest, down[lasts]])
    return np.repeat(columns[firsts] * _SUBPIXELS, 4), corners.ravel()


def _polyline(across: Pixels, down: Pixels) -> str:
    if not len(across):
        return ""
    steps = np.column_stack([np.diff(across), np.diff(down)])
    moves = " ".join(map(str, steps[steps.any(axis=1)].ravel().tolist())).replace(" -", "-")
    return f"M{across[0]} {down[0]}l{moves or '0 0'}"


def _evenly_spaced(count: int, most: int) -> Pixels:
    """Returns up to `most` of `count` positions, evenly spaced, with the first and the last."""
    return np.rint(np.linspace(0, count - 1, min(count, most))).astype(np.int64)


def _one_for_each_cell(across: Pixels, down: Pixels, most: int = _MOST_MARKS) -> Pixels:
    """Thins points to `most`, by keeping one in each cell of an ever coarser grid."""
    chosen, cell = np.arange(len(across)), _SUBPIXELS
    while len(chosen) > most:
        cells = across[chosen] // cell << 16 | down[chosen] // cell
        chosen = chosen[np.unique(cells, return_index=True)[1]]
        cell += _SUBPIXELS
    return chosen
