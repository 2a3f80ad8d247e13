"""Prints the evaluation as Markdown tables; with --write, also fills in docs/evaluation.md."""

import argparse
import importlib.util
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.evaluation import (
    accuracy,
    growth,
    mining,
    output,
    real_world,
    settings,
    spike_tests,
    trials,
)
from benchmarks.evaluation.datasets import Data

PAGE = Path(__file__).parents[2] / "docs" / "evaluation.md"
PARTS: dict[str, Callable[[Data], str | output.Plot]] = {
    part.__name__: part
    for part in (
        real_world.real,
        real_world.reference,
        real_world.cases,
        accuracy.walk,
        accuracy.mixed,
        accuracy.reproduced,
        accuracy.clean,
        accuracy.together,
        accuracy.separate,
        accuracy.shares,
        accuracy.measures,
        accuracy.bursts,
        accuracy.offsets,
        accuracy.stuck,
        growth.growth,
        growth.speed,
        settings.adaptive,
        settings.sensitivity,
        mining.mining,
    )
}
# Each folder's option, its name within $MTCSC_DATA, and an entry that shows it is the right one.
FOLDERS = {
    "data": ("paper", "GPS"),
    "real": ("real", "index.csv"),
    "cases": ("cases", "index.json"),
}
FOLDER_OF_PART = dict.fromkeys(PARTS, "data") | {
    "real": "real",
    "reference": "real",
    "cases": "cases",
}


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.evaluation", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--data", type=Path, help="MTCSC/data (default: $MTCSC_DATA/paper)")
    parser.add_argument("--real", type=Path, help="the real series (default: $MTCSC_DATA/real)")
    parser.add_argument("--cases", type=Path, help="the cases (default: $MTCSC_DATA/cases)")
    parser.add_argument("--jobs", type=int, default=1, help="processes for the injected errors")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="one seed, and 4,000 rows of each set")
    mode.add_argument("--write", action="store_true", help="update the docs page and its plots")
    args = parser.parse_args(argv)
    data, lacks = {}, {}
    for option, (name, _) in FOLDERS.items():
        folder = getattr(args, option) or Path(os.environ.get("MTCSC_DATA", ""), name)
        data[option] = Data(folder, seeds=1, most_rows=4000) if args.quick else Data(folder)
        lacks[option] = _lack(option, folder)
        asked_for = getattr(args, option) or option in map(FOLDER_OF_PART.get, args.only or ())
        if lacks[option] and asked_for:
            parser.error(lacks[option])
    if all(lacks.values()):
        parser.error(lacks["data"])
    if args.jobs > 1 and not lacks["data"]:
        trials.run_ahead(data["data"], accuracy.cases(), args.jobs)
    with threadpool_limits(1):  # On such small arrays, more threads only spin.
        for name in args.only or PARTS:
            if lack := lacks[FOLDER_OF_PART[name]]:
                print(f"Skipped {name}: {lack}\n")
            else:
                _report(name, PARTS[name](data[FOLDER_OF_PART[name]]), write=args.write)


def _lack(option: str, folder: Path) -> str | None:
    """Why the parts that read this folder cannot run, if they cannot."""
    _, entry = FOLDERS[option]
    if not (folder / entry).exists():
        return f"{folder} has no {entry}. Name the folder with --{option}: see docs/evaluation.md."
    if option == "real" and not all(map(importlib.util.find_spec, spike_tests.PACKAGES)):
        return "SaQC or ioos_qc is missing. Install the `bench` extra, on Python 3.11 or later."
    return None


def _report(name: str, result: str | output.Plot, *, write: bool) -> None:
    text = result if isinstance(result, str) else output.plot_as_table(result)
    print(f"### {name}\n\n{text}\n", flush=True)
    if not write:
        return
    if isinstance(result, output.Plot):
        output.draw(result, PAGE.parent / "plots" / f"{name}.png")
        text = f"![{result.description}](plots/{name}.png)"
    output.fill_in(PAGE, name, text)


if __name__ == "__main__":
    main()
