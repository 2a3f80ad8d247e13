"""`mtcsc.summary`: the command line's summary, of a cleaned frame."""

from __future__ import annotations

import html
from dataclasses import dataclass, field
from typing import Any

from typing_extensions import Unpack

from mtcsc._options.signatures import takes_options
from mtcsc._options.table import TableKeywords
from mtcsc._status import Status
from mtcsc._table.ordering import series_numbers, series_order, take_rows
from mtcsc.pipelines._api.cleaned_frame import load_frame
from mtcsc.pipelines._cli.summary import summary_text
from mtcsc.pipelines._jobs.summary import JobSummary


@dataclass(frozen=True, repr=False)
class FrameSummary:
    """Totals over cleaned rows. It prints as the command line's summary does.

    Attributes:
        statuses: The count of rows for each label of `mtcsc.Status`.
        max_speed: The `lowest` and `highest` limit per second; with `per_column`, by `column`.
    """

    rows: int
    series: int
    statuses: dict[str, int]
    max_speed: list[dict[str, Any]]
    warnings: list[str]
    _text: str = field(compare=False)

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(self._text)}</pre>'


@takes_options(TableKeywords, method="global")
def summary(cleaned: object, **options: Unpack[TableKeywords]) -> FrameSummary:
    """Counts the series and the statuses in what `mtcsc.clean` returned, and gives its advice.

    Options may repeat those given to `mtcsc.clean`. Columns that they do not name are inferred.
    """
    loaded = load_frame(cleaned, options)
    table = loaded.table
    series = series_numbers(table, loaded.options) if len(table) else None
    order = series_order(series, loaded.times, lambda rows, ties: ties.argsort(kind="stable"))
    table = table if order is None else take_rows(table, order)
    totals = JobSummary.of_cleaned(table, loaded.options) + JobSummary(rejected=loaded.unusable)
    facts = totals.as_json()
    return FrameSummary(
        rows=facts["rows"],
        series=facts["series"],
        statuses={**facts["statuses"], Status.REJECTED.label: facts["rejected"]},
        max_speed=facts["max_speed"],
        warnings=facts["warnings"],
        _text=summary_text(facts, loaded.options),
    )
