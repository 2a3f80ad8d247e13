"""`mtcsc.clean` against other cleaners, on the same rows. Needs the `bench` extra."""

import argparse
import time
import warnings

import movingpandas
import numpy as np
import pandas as pd
from hampel import hampel

import mtcsc
from benchmarks._timing import best_seconds, duration, print_table, public_data
from benchmarks.evaluation import datasets
from benchmarks.evaluation.errors import inject


def once(run):
    started = time.perf_counter()
    result = run()
    return time.perf_counter() - started, result


def against_movingpandas(data, rows):
    frame = pd.read_csv(data / "field/geolife_sample.txt.gz", parse_dates=["datetime"], nrows=rows)
    tracks = movingpandas.TrajectoryCollection(frame.copy(), "uid", t="datetime", x="lng", y="lat")
    cleaner = movingpandas.OutlierCleaner(tracks)
    theirs, kept = once(lambda: cleaner.clean(v_max=500, units=("km", "h")))

    def clean():
        columns = {"key": "uid", "time": "datetime", "lat": "lat", "lon": "lng"}
        return mtcsc.clean(frame, **columns, max_speed="500km/h")

    (ours,) = best_seconds(clean)
    repaired = (clean()["mtcsc_status"] == "repaired").sum()
    deleted = len(frame) - sum(len(track.df) for track in kept)
    outcome = f"{repaired} rows repaired; {deleted} deleted"
    return "MovingPandas `OutlierCleaner`, GeoLife at 500 km/h", ours, theirs, outcome


def against_hampel(data, rows):
    series = datasets.Data(data / "paper").series("TAO").part(rows)
    values = inject(series.truth, "together", 0.05, 0)
    frame = pd.DataFrame(values, columns=list("abc")).assign(t=series.times)
    theirs, filtered = once(lambda: [hampel(column.copy()).filtered_data for column in values.T])

    def clean():
        return mtcsc.clean(frame, time="t", values=list("abc"), max_speed=series.limit)

    (ours,) = best_seconds(clean)
    errors = [
        np.sqrt(((cleaned - series.truth) ** 2).sum(axis=1).mean())
        for cleaned in (clean()[list("abc")].to_numpy(), np.column_stack(filtered))
    ]
    outcome = f"RMSE {errors[0]:.2f}; {errors[1]:.2f}"
    return "`hampel` with its defaults, TAO with 5% errors", ours, theirs, outcome


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="the first 5,000 rows")
    rows = 5_000 if parser.parse_args(argv).quick else None
    if not (data := public_data()):
        return
    warnings.simplefilter("ignore")
    results = (compare(data, rows) for compare in (against_movingpandas, against_hampel))
    print_table(
        ["Peer and data", "mtcsc", "Peer", "Times faster", "Outcome: mtcsc; peer"],
        (
            (name, duration(ours), duration(theirs), f"{theirs / ours:,.0f}", outcome)
            for name, ours, theirs, outcome in results
        ),
    )


if __name__ == "__main__":
    main()
