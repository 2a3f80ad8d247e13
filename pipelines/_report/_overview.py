"""Counts the rows of every series, ranks the series, and picks out those to plot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mtcsc import Status
from mtcsc._api.advice import as_warnings
from mtcsc._api.summary import advice_on_table
from mtcsc._errors import OptionError
from mtcsc._options.units import SECOND_NS, TIME_UNIT_NS
from mtcsc._table.columns import CAUSE_COLUMN
from mtcsc._table.ordering import series_order, take_rows
from mtcsc.pipelines._report import _axes
from mtcsc.pipelines._report._axes import Integers
from mtcsc.pipelines._report._loading import Cleaned
from mtcsc.pipelines._report._series import Group, number_series, read_groups, read_status

# A numeric time from 1990 on is taken for a date: counted from zero, it would be 20 years.
_EARLIEST_EPOCH_NS = 631_152_000 * SECOND_NS


@dataclass(frozen=True)
class Timeline:
    """The rising times of one series, and their positions on its axis."""

    times: Integers
    positions: _axes.Floats
    axis: _axes.Axis


@dataclass(frozen=True)
class Series:
    """One series to plot."""

    number: int
    timeline: Timeline
    groups: list[Group]


class Overview:
    """The counts of each status, in all and by series, and the series ranked by their wrong rows.

    Attributes:
        treated: For each thing that was done with wrong rows, such as "flagged", the count in
            each series. Where none was wrong, it has "repaired".
    """

    def __init__(self, cleaned: Cleaned) -> None:
        self.cleaned = cleaned
        table, times = cleaned.table, cleaned.times
        self._numbers = number_series(table, cleaned.options.key)
        count = int(self._numbers.max(initial=-1)) + 1
        status = read_status(table)
        cells = self._numbers * len(Status) + status
        self.counts = np.bincount(cells, minlength=count * len(Status)).reshape(count, len(Status))
        self.totals = self.counts.sum(axis=0)
        self.totals[Status.REJECTED] += cleaned.unusable
        over_limit = self.counts[:, Status.JUMP] + self.counts[:, Status.UNVERIFIED]
        sizes = self.counts.sum(axis=1)
        missing = np.flatnonzero(status == Status.MISSING)
        groups = read_groups(take_rows(table, missing), cleaned.options)
        blanked = missing[np.any([group.blanked for group in groups], axis=0)]
        treated = {
            "repaired": self.counts[:, Status.REPAIRED],
            "flagged": self.counts[:, Status.FLAGGED],
            "made null": np.bincount(self._numbers[blanked], minlength=count),
        }
        self.treated = {label: rows for label, rows in treated.items() if rows.any()}
        self.treated = self.treated or {"repaired": treated["repaired"]}
        self.wrong = np.sum(list(treated.values()), axis=0)
        self.ranking = np.lexsort((-sizes, -over_limit, -self.wrong))
        self._any_row = np.empty(count, np.int64)
        self._any_row[self._numbers] = np.arange(table.num_rows)
        is_temporal = pa.types.is_temporal(table.schema.field(cleaned.options.time).type)
        self.dated = bool(is_temporal or (len(times) and np.median(times) > _EARLIEST_EPOCH_NS))

    def headline(self) -> str:
        tally, rejected = self.tally(slice(None), self.totals.sum()), self.totals[Status.REJECTED]
        tally += f", {rejected:,} rejected" if rejected else ""
        return f"{tally}, in {len(self.counts):,} series"

    def tally(self, series: int | slice, rows: int) -> str:
        """Says what was done with wrong rows, as in "6 of 600 rows repaired, 20 made null"."""
        counts = [(label, int(np.sum(each[series]))) for label, each in self.treated.items()]
        (label, count), *others = [entry for entry in counts if entry[1]] or counts[:1]
        return f"{count:,} of {rows:,} rows {label}" + "".join(f", {n:,} {s}" for s, n in others)

    def causes(self) -> dict[str, int]:
        """Returns the count of rows for each cause, commonest first, if the output has causes."""
        table = self.cleaned.table
        if CAUSE_COLUMN not in table.column_names:
            return {}
        counts = table[CAUSE_COLUMN].cast(pa.string()).value_counts().to_pylist()
        counts.sort(key=lambda entry: -entry["counts"])
        return {entry["values"]: entry["counts"] for entry in counts if entry["values"]}

    def advice(self) -> list[str]:
        """Returns what would settle the rows that were left as they are."""
        order = series_order(
            self._numbers, self.cleaned.times, lambda _, ties: ties.argsort(kind="stable")
        )
        table = self.cleaned.table if order is None else take_rows(self.cleaned.table, order)
        return as_warnings(advice_on_table(table, self.cleaned.options)) if len(table) else []

    def names(self, numbers: Integers) -> list[str]:
        if not self.cleaned.options.key:
            return ["All rows"] * len(numbers)
        keys = take_rows(
            self.cleaned.table.select(self.cleaned.options.key), self._any_row[numbers]
        )
        cells = zip(*(column.to_pylist() for column in keys.columns), strict=True)
        return [", ".join(map(str, key)) for key in cells]

    def choose(self, top: int, named: Sequence[str]) -> list[Series]:
        """Returns the series that are named, and then the `top` most changed."""
        numbers = [*self._find(named), *self.ranking[:top].tolist()]
        return [self._series(number) for number in dict.fromkeys(numbers)]

    def around(self, series: Series, row: int, radius: int) -> Series:
        """Returns the rows of a series that are within `radius` rows of `row`."""
        times = series.timeline.times
        rows = np.arange(max(row - radius, 0), min(row + radius + 1, len(times)))
        groups = [group.take(rows) for group in series.groups]
        return Series(series.number, self._timeline(times[rows]), groups)

    def format_time(self, time: int) -> str:
        if self.dated:
            return _axes.format_time(time)
        unit = self.cleaned.options.time_unit
        return f"{_axes.number(time / TIME_UNIT_NS[unit], digits=12)} {unit}"

    def _find(self, named: Sequence[str]) -> list[int]:
        if not named:
            return []
        names = self.names(np.arange(len(self.counts)))
        numbers = {name.replace(", ", ","): number for number, name in enumerate(names)}
        for name in named:
            if name.replace(", ", ",") not in numbers:
                some = ", ".join(map(repr, names[:3]))
                raise OptionError(f"`series` {name!r} is not in the data, whose keys begin {some}.")
        return [numbers[name.replace(", ", ",")] for name in named]

    def _series(self, number: int) -> Series:
        rows = np.flatnonzero(self._numbers == number)
        times, table = self.cleaned.times[rows], self.cleaned.table
        is_together = rows[-1] - rows[0] + 1 == len(rows)
        table = table.slice(rows[0], len(rows)) if is_together else take_rows(table, rows)
        groups = read_groups(table, self.cleaned.options)
        if (times[1:] < times[:-1]).any():
            order = np.argsort(times, kind="stable")
            times, groups = times[order], [group.take(order) for group in groups]
        return Series(number, self._timeline(times), groups)

    def _timeline(self, times: Integers) -> Timeline:
        start, end = int(times[0]), int(times[-1])
        if self.dated:
            since_start = (times - times[0]).view(np.uint64) / SECOND_NS
            return Timeline(times, since_start, _axes.date_axis(start, end))
        positions = times / TIME_UNIT_NS[self.cleaned.options.time_unit]
        return Timeline(times, positions, _axes.linear_axis(positions[0], positions[-1], margin=0))
