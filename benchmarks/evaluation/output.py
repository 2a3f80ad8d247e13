"""Markdown tables, plots, and their places in the docs page."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

_MOST_ACROSS = 4
_STYLES = {
    "dirty": {"color": "grey", "linestyle": ":"},
    "oracle": {"color": "black", "linestyle": "--"},
    "trend": {"color": "crimson", "linewidth": 2.5, "zorder": 3},
    "trend, per column": {"color": "crimson", "linestyle": "--", "zorder": 3},
}
_COLOURS = ("#0072b2", "#56b4e9", "#009e73", "#e69f00", "#7b3294", "#8c510a", "#cc79a7", "#808000")


class Panel(NamedTuple):
    title: str
    x_label: str
    xs: Sequence[float]
    lines: Mapping[str, Sequence[float]]
    log_x: bool = False


class Plot(NamedTuple):
    description: str
    panels: Sequence[Panel]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *([_cell(each) for each in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def percent(share: float, digits: int = 0) -> str:
    return "" if math.isnan(share) else f"{share:.{digits}%}"


def plot_as_table(plot: Plot) -> str:
    return "\n\n".join(
        table(
            [f"{panel.title}; {panel.x_label}", *(f"{x:g}" for x in panel.xs)],
            ([name, *line] for name, line in panel.lines.items()),
        )
        for panel in plot.panels
    )


def draw(plot: Plot, path: Path) -> None:
    across = min(len(plot.panels), _MOST_ACROSS)
    down = math.ceil(len(plot.panels) / across)
    figure = Figure(figsize=(2.7 * across, 2.5 * down + 0.6), layout="constrained")
    legend = {}
    for number, panel in enumerate(plot.panels, 1):
        axes = figure.add_subplot(down, across, number)
        for name, line in panel.lines.items():
            (legend[name],) = axes.plot(panel.xs, line, **_style(name, plot))
        axes.set(xscale="log" if panel.log_x else "linear", yscale="log", xlabel=panel.x_label)
        axes.set_title(panel.title, fontsize=10)
        axes.set_xticks(panel.xs, [f"{x:g}" for x in panel.xs])
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.tick_params(which="both", labelsize=8)
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=6, frameon=False)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=80, metadata={"Software": None})


def fill_in(page: Path, name: str, text: str) -> None:
    """Replaces what stands between the page's two comments of this name, if it has them."""
    place = re.compile(rf"(<!-- {name} -->\n).*?(<!-- /{name} -->)", re.DOTALL)
    filled = place.sub(lambda found: f"{found[1]}{text}\n{found[2]}", page.read_text("utf-8"))
    page.write_text(filled, "utf-8")


def _style(name: str, plot: Plot) -> dict[str, object]:
    names = dict.fromkeys(each for panel in plot.panels for each in panel.lines)
    index = (
        [each for each in names if each not in _STYLES].index(name) if name not in _STYLES else 0
    )
    marker = "o" if index < len(_COLOURS) else "x"
    usual = {"color": _COLOURS[index % len(_COLOURS)], "marker": marker, "markersize": 3}
    return dict(_STYLES.get(name, usual | {"linewidth": 1}))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:#.3g}".rstrip(".")
    return str(value)
