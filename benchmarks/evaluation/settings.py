"""How much the settings of `adaptive` and `trend` matter."""

import functools

from benchmarks.evaluation import cleaners, trials
from benchmarks.evaluation.datasets import Data
from benchmarks.evaluation.measures import rmse
from benchmarks.evaluation.output import Panel, Plot, percent, table

ADAPTIVE = {
    "buckets": (3, 4, 6, 8, 10, 12),
    "threshold": (0.25, 0.5, 0.75, 1, 1.5, 2, 3),
    "interval": (50, 100, 150, 200, 250, 300),
    "factor": (0.5, 0.6, 0.7, 0.8, 0.9, 1),
}
SENSITIVITIES = (0.5, 0.7, 1, 1.4, 2)


def adaptive(data: Data) -> Plot:
    series = data.series("mixed")

    def error(**options: float) -> float:
        return rmse(cleaners.with_limit("adaptive", **options)(series), series.truth)

    panels = []
    for setting, values in ADAPTIVE.items():
        lines = {
            "dirty": [rmse(series.observed, series.truth)] * len(values),
            "adaptive": [error(**{setting: value}) for value in values],
            "adaptive, no safeguards": [error(safeguards=False, **{setting: v}) for v in values],
        }
        panels.append(Panel("RMSE, mixed", setting, values, lines))
    return Plot("RMSE of adaptive against each of its four settings", panels)


def sensitivity(data: Data) -> str:
    stock, tao = data.series("stock"), data.series("TAO")
    dirty = {
        "walk": [data.series("walk")],
        "mixed": [data.series("mixed")],
        "stock, 5% together": list(trials.dirty_copies(stock, "together", 0.05, data.seeds)),
        "TAO, 5% offsets": list(trials.dirty_copies(tao, "offsets", 0.05, data.seeds)),
    }
    rows = []
    for value in SENSITIVITIES:
        clean = functools.partial(cleaners.trend, sensitivity=value)
        errors = [trials.mean_scores(clean, copies).rmse for copies in dirty.values()]
        changed = [percent(trials.mean_scores(clean, [each]).number, 2) for each in (stock, tao)]
        rows.append([f"{value:g}", *errors, *changed])
    header = [*(f"RMSE, {name}" for name in dirty), "Changed, clean stock", "Changed, clean TAO"]
    return table(["`sensitivity`", *header], rows)
