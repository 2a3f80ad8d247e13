"""Makes a small fleet's GPS log with wrong fixes in it, and cleans it with the mtcsc command.

python examples/demo.py [FOLDER]
"""

import csv
import math
import random
import subprocess
import sys
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from pathlib import Path

VANS = ("van-01", "van-02", "van-03")
FIXES_EACH = 600
SECONDS_APART = 5
SHARE_WRONG = 0.02
METRES_A_DEGREE = 111_195
START = datetime(2024, 5, 1, 8, tzinfo=timezone.utc)

Position = tuple[float, float]


def moved(position: Position, metres: float, bearing: float) -> Position:
    lat, lon = position
    degrees = metres / METRES_A_DEGREE
    east = degrees * math.sin(bearing) / math.cos(math.radians(lat))
    return lat + degrees * math.cos(bearing), lon + east


def metres_between(one: Position, other: Position) -> float:
    east = (one[1] - other[1]) * math.cos(math.radians(one[0]))
    return METRES_A_DEGREE * math.hypot(one[0] - other[0], east)


def drive(rng: random.Random) -> Iterator[Position]:
    position, bearing = (52.37, 4.90), rng.uniform(0, math.tau)
    while True:
        bearing += rng.gauss(0, 0.15)
        position = moved(position, rng.uniform(8, 14) * SECONDS_APART, bearing)
        yield position


def write_fleet(path: Path) -> dict[tuple[str, str], Position]:
    """Writes the vans' fixes in order of time, and returns where each van really was."""
    rng = random.Random(7)
    routes = {van: drive(rng) for van in VANS}
    truth = {}
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["vehicle", "time", "lat", "lon"])
        for step in range(FIXES_EACH):
            time = f"{START + timedelta(seconds=step * SECONDS_APART):%Y-%m-%dT%H:%M:%SZ}"
            for van, route in routes.items():
                fix = truth[van, time] = next(route)
                if rng.random() < SHARE_WRONG:
                    fix = moved(fix, rng.uniform(500, 5_000), rng.uniform(0, math.tau))
                writer.writerow([van, time, f"{fix[0]:.6f}", f"{fix[1]:.6f}"])
    return truth


def mtcsc(command: str, folder: Path) -> None:
    print(f"\n$ mtcsc {command}", flush=True)
    if subprocess.call([sys.executable, "-m", "mtcsc", *command.split()], cwd=folder):
        sys.exit(1)


def show_repairs(path: Path, truth: dict[tuple[str, str], Position]) -> None:
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))

    def error(row: dict[str, str], suffix: str = "") -> float:
        position = float(row["lat" + suffix]), float(row["lon" + suffix])
        return metres_between(position, truth[row["vehicle"], row["time"]])

    print("\nThe first repairs, and how far each fix is from where the van really was:\n")
    print(f"  {'vehicle':9}{'time':22}{'before':>9}{'after':>8}")
    for row in [row for row in rows if row["mtcsc_status"] == "repaired"][:5]:
        before, after = error(row, "_original"), error(row)
        print(f"  {row['vehicle']:9}{row['time']:22}{before:7,.0f} m{after:6,.0f} m")
    before, after = (max(error(row, suffix) for row in rows) for suffix in ("_original", ""))
    print(f"\nThe worst fix was {before:,.0f} m off, and is now {after:,.0f} m off.")


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    truth = write_fleet(folder / "fleet.csv")
    print(f"Wrote {len(truth):,} fixes of {len(VANS)} vans to {folder / 'fleet.csv'}.")
    print("The first run compiles the kernels, which takes a few seconds.")
    mtcsc("clean fleet.csv --key vehicle --max-speed 90km/h -o clean.csv", folder)
    show_repairs(folder / "clean.csv", truth)
    mtcsc("report clean.csv -o report.html", folder)
    print(f"\nOpen {folder / 'report.html'} to see the tracks.")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/demo"))
