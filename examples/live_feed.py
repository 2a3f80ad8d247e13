"""Three boats that report once a second, with a wild fix now and then: a file for each second.

python examples/live_feed.py feed &
mtcsc stream feed --watch -o - --key boat --max-speed 30kn --window 5s
"""

import argparse
import csv
import math
import random
import time
from datetime import datetime, timezone
from pathlib import Path

METRES_PER_DEGREE = 111_320
HARBOURS = {"Astrid": (55.70, 12.65), "Bora": (45.62, 13.72), "Cielo": (36.52, -6.25)}


def fixes(second, chance):
    """Each boat rounds a circle of 500 m at 5 m/s. One fix in ten is about a kilometre off."""
    moment = datetime.fromtimestamp(second, timezone.utc).isoformat()
    for boat, (lat, lon) in HARBOURS.items():
        north, east = 500 * math.sin(second / 100), 500 * math.cos(second / 100)
        if chance.random() < 0.1:
            north, east = north + chance.gauss(0, 1000), east + chance.gauss(0, 1000)
        east /= math.cos(math.radians(lat))
        position = lat + north / METRES_PER_DEGREE, lon + east / METRES_PER_DEGREE
        yield boat, moment, *(round(degrees, 6) for degrees in position)


def write(path, rows):
    # Renamed once whole, so that no reader sees half a file.
    draft = path.with_suffix(".tmp")
    with draft.open("w", newline="") as file:
        csv.writer(file).writerows([("boat", "time", "lat", "lon"), *rows])
    draft.replace(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=int, default=60, help="how long to run (default 60)")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    chance, start = random.Random(0), int(time.time())
    for second in range(start, start + args.seconds):
        time.sleep(max(0, second - time.time()))
        write(args.folder / f"{second}.csv", fixes(second, chance))


if __name__ == "__main__":
    main()
