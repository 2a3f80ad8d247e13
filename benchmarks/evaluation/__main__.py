"""Prints the evaluation as Markdown tables; with --write, also fills in docs/evaluation.md."""

import argparse
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.evaluation import accuracy, growth, mining, output, settings, trials
from benchmarks.evaluation.datasets import Data

PAGE = Path(__file__).parents[2] / "docs" / "evaluation.md"
PARTS: dict[str, Callable[[Data], str | output.Plot]] = {
    part.__name__: part
    for part in (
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


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.evaluation", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--data", type=Path, help="MTCSC/data (default: $MTCSC_DATA/paper)")
    parser.add_argument("--jobs", type=int, default=1, help="processes for the injected errors")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="one seed, and 4,000 rows of each set")
    mode.add_argument("--write", action="store_true", help="update the docs page and its plots")
    args = parser.parse_args(argv)
    folder = args.data or Path(os.environ.get("MTCSC_DATA", ""), "paper")
    if not (folder / "GPS").is_dir():
        parser.error(
            f"the paper's data is not in {folder}. Clone github.com/zaqthss/mtcsc, "
            "and name its folder MTCSC/data with --data."
        )
    data = Data(folder, seeds=1, most_rows=4000) if args.quick else Data(folder)
    if args.jobs > 1:
        trials.run_ahead(data, accuracy.cases(), args.jobs)
    with threadpool_limits(1):  # On such small arrays, more threads only spin.
        for name in args.only or PARTS:
            _report(name, PARTS[name](data), write=args.write)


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
