"""Generated rows, and the way from them to a page."""

import numpy as np
import pyarrow as pa

from mtcsc.pipelines._cli import main

START = np.datetime64("2024-05-01T06:00:00", "ms")
FLEET_OPTIONS = {"key": "vehicle", "time": "time", "lat": "lat", "lon": "lon"}


def fleet(vehicles=3, rows=200, seed=0, lon=13.4):
    """Vans that wander through a town, a fix every 5 s. Van n has n + 1 wild fixes in 200."""
    random = np.random.default_rng(seed)
    tables = []
    for number in range(vehicles):
        turns = random.choice([-1, 0, 1], rows, p=[0.02, 0.96, 0.02]) * np.pi / 2
        heading = random.uniform(0, 6) + np.cumsum(turns + random.normal(0, 0.03, rows))
        speed = 9 + 6 * np.sin(np.arange(rows) / 11 + number) * random.uniform(0.8, 1, rows)
        metres = np.cumsum(5 * speed * np.array([np.cos(heading), np.sin(heading)]), axis=1)
        wild = random.choice(np.arange(5, rows - 5, 3), (number + 1) * rows // 200, replace=False)
        bearing = random.uniform(0, 7, len(wild))
        far = random.uniform(600, 2500, len(wild))
        metres[:, wild] += far * np.array([np.cos(bearing), np.sin(bearing)])
        columns = {
            "vehicle": [f"van-{number:02}"] * rows,
            "time": pa.array(START + np.arange(rows) * 5000, pa.timestamp("ms", "UTC")),
            "lat": (52.5 + metres[0] / 111_195).round(6),
            "lon": ((lon + metres[1] / 67_690 + 180) % 360 - 180).round(6),
        }
        tables.append(pa.table(columns))
    return pa.concat_tables(tables)


def report(source, *flags):
    """Runs `mtcsc report`, and gives the path of the page."""
    page = source.parent / "report.html"
    assert main(["report", str(source), "-o", str(page), *flags]) == 0
    return page
