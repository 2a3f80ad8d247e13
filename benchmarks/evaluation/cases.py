"""Invented inputs, each rebuilt from a kind of public bug report, and the verdict on a cleaning.

The folder's `index.json` gives each case's `columns`, the `max_speed` and `window` that a user
would choose, what else they could say (`told`), and the distances `fixed_within` and
`harmed_beyond`. Each case is a CSV file, with `true_*` and `wrong` beside its input.
"""

import json
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import mtcsc
from benchmarks.evaluation.distances import distances

FIXED_IF_NEARER_BY = 200
MOST_DAMAGED = 0.005
GROSS_DAMAGE = 10  # Times `harmed_beyond`. One such row harms a case.
LEAST_FIXED = 0.9


class Case(NamedTuple):
    name: str
    frame: pd.DataFrame
    facts: dict[str, Any]


class Verdict(NamedTuple):
    harmed: bool
    passed: bool


def read(folder: Path) -> list[Case]:
    index = json.loads((folder / "index.json").read_text("utf-8"))
    return [Case(name, pd.read_csv(folder / f"{name}.csv"), index[name]) for name in sorted(index)]


def clean(case: Case, **options: Any) -> pd.DataFrame:
    """mtcsc sees neither the truth nor the labels."""
    hidden = [name for name in case.frame if name == "wrong" or name.startswith("true_")]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # Its advice is not taken.
        return mtcsc.clean(case.frame.drop(columns=hidden), **case.facts["columns"], **options)


def judge(case: Case, cleaned: pd.DataFrame) -> Verdict:
    """Measures in every column that has a truth, whether it was cleaned or not."""
    columns = [name for name in case.frame if f"true_{name}" in case.frame and name != "time"]
    truth = case.frame[[f"true_{name}" for name in columns]].to_numpy(float)
    angle = case.facts["told"].get("kind") == "angle"
    before, after = (
        distances(frame[columns].to_numpy(float), truth, columns, angle=angle)
        for frame in (case.frame, cleaned)
    )
    wrong, missing = case.frame["wrong"].to_numpy(bool), cleaned["mtcsc_status"] == "missing"
    near = np.maximum(case.facts["fixed_within"], before / FIXED_IF_NEARER_BY)
    fixed = (missing.to_numpy(bool) | (after <= near))[wrong]
    damage = ((after - before) / case.facts["harmed_beyond"])[~wrong]
    damaged = np.isnan(after[~wrong]) | (damage > 1)
    harmed = bool(damaged.mean() > MOST_DAMAGED or (damage > GROSS_DAMAGE).any())
    return Verdict(harmed, not harmed and bool(fixed.sum() >= LEAST_FIXED * len(fixed)))
