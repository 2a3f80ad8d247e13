"""Accuracy on real errors and on injected ones."""

from collections.abc import Sequence

from benchmarks.evaluation import baselines, cleaners, trials
from benchmarks.evaluation.datasets import CLEAN, MULTIVARIATE, Data
from benchmarks.evaluation.measures import Scores
from benchmarks.evaluation.output import Panel, Plot, percent, table

SHARES = (0.05, 0.10, 0.15, 0.20, 0.25)
PAPER_CASES = [(name, "together") for name in CLEAN] + [(name, "separate") for name in MULTIVARIATE]
MEASURES = ("RMSE", "Repair distance", "Repair number", "Precision", "Recall")
COMPARED = (*cleaners.OURS, *cleaners.BASELINES)


def cases() -> list[tuple[str, str, float]]:
    """Every set, kind of error and share that the tables and plots show."""
    ours = [(name, kind, 0.05) for name in CLEAN for kind in ("bursts", "offsets", "stuck")]
    return [(*case, share) for case in PAPER_CASES for share in SHARES] + ours


def walk(data: Data) -> str:
    return _real(data, "walk")


def mixed(data: Data) -> str:
    return _real(data, "mixed")


def reproduced(data: Data) -> str:
    """On walk, with the paper's settings, beside the paper's own table."""
    series = data.series("walk")

    def exactly(method: str, **options: bool) -> cleaners.Cleaner:
        return cleaners.with_limit(method, safeguards=False, **options)

    ls_greedy = cleaners.each_column(baselines.ls_greedy)
    runs = {
        "MTCSC-G": (exactly("global")(series), "0.4115", 163),
        "MTCSC-L": (exactly("local")(series), "2.1569", 286),
        "MTCSC-C": (exactly("cluster")(series), "0.3386", 184),
        "MTCSC-Uni": (exactly("cluster", per_column=True)(series), "0.4098", 160),
        "SCREEN": (cleaners.screen(series, series.window), "0.9082", 284),
        "LsGreedy": (ls_greedy(series, 3), "0.917", 255),
    }
    rows = []
    for name, (cleaned, their_rmse, their_count) in runs.items():
        scores = Scores.of(series, cleaned)
        count = round(scores.number * len(cleaned))
        rows.append([name, f"{scores.rmse:.4f}", their_rmse, count, their_count])
    return table(["Method", "RMSE", "In the paper", "Rows changed", "In the paper"], rows)


def clean(data: Data) -> str:
    """The share of rows that `trend` changes where none is wrong."""
    changed = (Scores.of(each, cleaners.trend(each)).number for each in map(data.series, CLEAN))
    return table(["Rows changed", *CLEAN], [["trend", *(percent(share, 3) for share in changed)]])


def together(data: Data) -> str:
    return _rmse_table(data, "together", CLEAN, (0.05, 0.20))


def separate(data: Data) -> str:
    return _rmse_table(data, "separate", MULTIVARIATE, (0.05, 0.20))


def shares(data: Data) -> Plot:
    panels = []
    for name, kind in PAPER_CASES:
        runs = [trials.injected(data, name, kind, share) for share in SHARES]
        lines = {method: [run[method].rmse for run in runs] for method in COMPARED}
        percents = [100 * share for share in SHARES]
        panels.append(Panel(f"RMSE, {name}, {kind}", "% of rows wrong", percents, lines))
    return Plot("RMSE against the share of wrong rows", panels)


def measures(data: Data) -> str:
    """The measures other than RMSE, at 10% together, for each set."""
    runs = [trials.injected(data, name, "together", 0.10) for name in CLEAN]
    rows = (
        [method, *(" / ".join(_cells(run[method])[1:]) for run in runs)] for method in COMPARED[1:]
    )
    return table(["Method", *CLEAN], rows)


def bursts(data: Data) -> str:
    return _rmse_table(data, "bursts", CLEAN, (0.05,))


def offsets(data: Data) -> str:
    return _rmse_table(data, "offsets", CLEAN, (0.05,))


def stuck(data: Data) -> str:
    return _rmse_table(data, "stuck", CLEAN, (0.05,))


def _real(data: Data, name: str) -> str:
    rows = ([method, *_cells(scores, 4)] for method, scores in trials.real(data, name).items())
    return table(["Method", *MEASURES], rows)


def _cells(scores: Scores, digits: int = 3) -> list[str]:
    return [
        f"{scores.rmse:.{digits}f}",
        f"{scores.distance:.{digits}f}",
        percent(scores.number, 1),
        percent(scores.precision),
        percent(scores.recall),
    ]


def _rmse_table(data: Data, kind: str, names: Sequence[str], chosen: Sequence[float]) -> str:
    runs = {
        f"{name} {share:.0%}": trials.injected(data, name, kind, share)
        for name in names
        for share in chosen
    }
    rows = ([method, *(run[method].rmse for run in runs.values())] for method in COMPARED)
    return table([f"RMSE, {kind}", *runs], rows)
