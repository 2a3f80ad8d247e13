"""The tables of real series, beside other tools, and of the rebuilt cases."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import mtcsc
from benchmarks.evaluation import cases as rebuilt
from benchmarks.evaluation import recordings, spike_tests
from benchmarks.evaluation.datasets import Data, Floats
from benchmarks.evaluation.output import percent, table
from benchmarks.evaluation.recordings import Counts, Recording, reference_rmse
from benchmarks.evaluation.spike_tests import each_column

METHODS = ("global", "adaptive", "trend")
# Each mode's method, and the facts of a case that it is given.
MODES = {
    "global": ("global", ()),
    "global, limit": ("global", ("max_speed",)),
    "adaptive, window": ("adaptive", ("window",)),
    "adaptive, window, limit": ("adaptive", ("window", "max_speed")),
    "trend": ("trend", ()),
}


def _ours(method: str, *, with_limit: bool) -> Callable[[Recording], Floats]:
    def clean(recording: Recording) -> Floats:
        columns = recording.columns
        options: dict[str, Any] = (
            {"lat": "lat", "lon": "lon"} if "lat" in columns else {"values": columns}
        )
        if with_limit:
            options["max_speed"] = recording.limit
        frame = recording.frame[["id", "t", *columns]]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # Its advice is not taken.
            cleaned = mtcsc.clean(frame, key="id", time="t", method=method, **options)
        return cleaned[columns].to_numpy(float)

    return clean


# By name, and whether it is given the true limit.
COMPARED: dict[tuple[str, bool], Callable[[Recording], Floats]] = {
    **{(f"**{method}**", False): _ours(method, with_limit=False) for method in METHODS},
    ("Hampel, 3", False): each_column(spike_tests.hampel, deviations=3),
    ("Hampel, 10", False): each_column(spike_tests.hampel, deviations=10),
    ("SaQC LOF, 1.5", False): each_column(spike_tests.saqc_lof, threshold=1.5),
    ("SaQC LOF, 3", False): each_column(spike_tests.saqc_lof, threshold=3.0),
    **{(f"**{method}**", True): _ours(method, with_limit=True) for method in METHODS},
    ("SaQC offset", True): each_column(spike_tests.saqc_offset),
    ("ioos_qc, average", True): each_column(spike_tests.ioos_spike, method="average"),
    ("ioos_qc, differential", True): each_column(spike_tests.ioos_spike, method="differential"),
}


def real(data: Data) -> str:
    clean, rivers = _of_kind(data, "clean"), _of_kind(data, "labelled")
    rows = []
    for (name, with_limit), cleaner in COMPARED.items():
        counts = [Counts.of(each, cleaner(each)) for each in clean]
        shares = [each.good_altered / each.good for each in counts]
        total = Counts.total(Counts.of(each, cleaner(each)) for each in rivers)
        rates = total.precision, total.recall, total.recall_without_codes
        rows.append(
            [
                name,
                _limit(with_limit),
                *(percent(share, 2) for share in (sum(shares) / len(shares), max(shares))),
                f"{total.good_altered:,}",
                f"{total.wrong_altered:,}",
                *(percent(rate, 1) for rate in rates),
            ]
        )
    header = [
        "Method",
        "Limit",
        "Clean sets: altered, mean",
        "Worst",
        f"Rivers: good rows altered, of {total.good:,}",
        f"Wrong rows altered, of {total.wrong:,}",
        "Precision",
        "Recall",
        "Recall of the rest",
    ]
    return table(header, rows)


def reference(data: Data) -> str:
    sets = _of_kind(data, "reference")
    rows = (
        [name, _limit(with_limit), *(_against_reference(each, cleaner(each)) for each in sets)]
        for (name, with_limit), cleaner in COMPARED.items()
    )
    dirty = ["dirty", "", *(_rmse(each, each.values) for each in sets)]
    return table(["RMSE (precision, recall)", "Limit", *(s.name for s in sets)], [dirty, *rows])


def cases(data: Data) -> str:
    inputs, rows = rebuilt.read(data.folder), []
    for mode, (method, given) in MODES.items():
        cells: list[object] = [mode]
        for told in (False, True):
            verdicts = {}
            for case in inputs:
                options = {fact: case.facts[fact] for fact in given}
                options |= case.facts["told"] if told else {}
                cleaned = rebuilt.clean(case, method=method, **options)
                verdicts[case.name] = rebuilt.judge(case, cleaned)
            harmed = [f"`{name}`" for name, verdict in verdicts.items() if verdict.harmed]
            cells += [sum(each.passed for each in verdicts.values()), ", ".join(harmed) or "None"]
        rows.append(cells)
    header = ["Options", f"Passed, of {len(inputs)}", "Harmed", "With the facts: passed", "Harmed"]
    return table(header, rows)


@functools.cache
def _of_kind(data: Data, kind: str) -> list[Recording]:
    return [each for each in recordings.read(data.folder, data.most_rows) if each.kind == kind]


def _against_reference(recording: Recording, cleaned: Floats) -> str:
    counts = Counts.of(recording, cleaned)
    rates = ", ".join(percent(rate) or "-" for rate in (counts.precision, counts.recall))
    return f"{_rmse(recording, cleaned)} ({rates})"


def _rmse(recording: Recording, cleaned: Floats) -> str:
    error = reference_rmse(recording, cleaned)
    return f"{error:,.0f}" if error >= 100 else f"{error:#.3g}"


def _limit(given: bool) -> str:
    return "Given" if given else "None"
