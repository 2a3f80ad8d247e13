"""`mtcsc.repair`, with its default safeguards, against the compiled pseudocode; and its growth."""

import argparse
import warnings
from functools import partial

import numpy as np

import mtcsc
from benchmarks import direct
from benchmarks._timing import best_seconds, duration, print_table, public_data
from benchmarks.evaluation import datasets
from benchmarks.evaluation.errors import inject

TROUBLES = ["clean", "5% far outliers", "a far level shift", "a limit that most steps break"]


def against_pseudocode(data):
    for name, method, target in [
        ("walk", "cluster", 10),
        ("walk", "adaptive", 10),
        ("mixed", "cluster", 10),
        ("mixed", "adaptive", 10),
        ("TAO", "cluster", 10),
        ("TAO", "adaptive", 5),
        ("walk", "global", 200),
    ]:
        series = datasets.Data(data / "paper").series(name)
        values = inject(series.truth, "together", 0.05, 0) if name == "TAO" else series.observed
        arrays = np.ascontiguousarray(series.times), np.ascontiguousarray(values)
        options = {"method": method, "max_speed": series.limit, "window": series.window}
        plain = partial(direct.repair, *arrays, **options)
        default = partial(mtcsc.repair, *arrays, **options)
        unguarded = partial(default, safeguards=False)
        np.testing.assert_allclose(plain(), unguarded().values)
        ours, bare, theirs = best_seconds(default, unguarded, plain)
        label = "TAO, 5% errors" if name == "TAO" else name
        yield (
            f"`{method}`",
            label,
            duration(ours),
            duration(theirs),
            f"{theirs / ours:.1f}",
            f"{target}",
            f"{theirs / bare:.1f}",
        )


def generate(rows, trouble):
    random = np.random.default_rng(0)
    heading = np.cumsum(random.normal(0, 0.1, rows))
    steps = np.column_stack([np.cos(heading), np.sin(heading)]) * random.uniform(1, 2, (rows, 1))
    values = np.cumsum(steps, axis=0)
    if trouble == TROUBLES[1]:
        wrong = np.flatnonzero(random.random(rows) < 0.05)
        values[wrong] += random.uniform(-1e7, 1e7, (len(wrong), 2))
    if trouble == TROUBLES[2]:
        values[rows // 2 :] += 1e7
    limit = 1.1 if trouble == TROUBLES[3] else 2.2
    return partial(mtcsc.repair, np.arange(rows), values, max_speed=limit)


def longer_window(rows):
    for method in ("cluster", "adaptive"):
        repair = partial(generate(rows, "clean"), method=method)
        short, long = best_seconds(partial(repair, window=100), partial(repair, window=1000))
        yield f"`{method}`", duration(short), duration(long), f"{long / short:.2f}", "2"


def longer_series(rows):
    for trouble in TROUBLES:
        short, long = best_seconds(generate(rows, trouble), generate(10 * rows, trouble))
        yield trouble, duration(short), duration(long), f"{long / short:.1f}", "15"


def known_facts(rows):
    steps = np.random.default_rng(0).uniform(0, 1, rows)
    for kind, values in ("counter", steps.cumsum()), ("angle", steps.cumsum() % 360):
        # A plain call on the angle would stumble at each turn, so it gets the unwrapped one.
        plain = partial(mtcsc.repair, np.arange(rows), steps.cumsum(), max_speed=2)
        told = partial(mtcsc.repair, np.arange(rows), values, max_speed=2, kind=kind)
        without, given = best_seconds(plain, partial(told, valid_range=(0, rows)))
        yield kind, duration(without), duration(given), f"{given / without:.2f}", "1.2"


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the rows")
    rows = 100_000 if parser.parse_args(argv).quick else 1_000_000
    warnings.simplefilter("ignore")  # That the columns of TAO differ in scale.
    if data := public_data():
        header = ["Method", "Data", "mtcsc", "Pseudocode", "Times faster", "Target, at least"]
        print_table([*header, "Without safeguards"], against_pseudocode(data))
    limits = ["Ratio", "Target, at most"]
    print_table(
        [f"{rows:,} clean rows", "Window 100", "Window 1,000", *limits], longer_window(rows)
    )
    print_table([f"{rows:,} rows", "Plain", "With a range and a kind", *limits], known_facts(rows))
    sizes = [f"{rows:,} rows", f"{10 * rows:,} rows"]
    print_table(["`global`, one series", *sizes, *limits], longer_series(rows))


if __name__ == "__main__":
    main()
