"""The summary of a job, added up from those of its bundles."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._api.summary import Summary
from mtcsc._options import Options
from mtcsc._status import Status


@dataclass(frozen=True)
class JobSummary:
    """Core's summary of the cleaned rows, with the count of the rejected and one reason."""

    cleaned: Summary = field(default_factory=Summary)
    rejected: int = 0
    example_reason: str | None = None
    dropped: int = 0
    """Those of the rejected that were read, and found wrong."""

    @classmethod
    def of_cleaned(cls, table: pa.Table, options: Options) -> JobSummary:
        return cls(Summary.of(table, options))

    @classmethod
    def of_rejected(cls, table: pa.Table) -> JobSummary:
        reasons = table["mtcsc_reason"]
        dropped = pc.sum(pc.starts_with(reasons, "wrong:"), min_count=0).as_py()
        return cls(rejected=len(table), example_reason=pc.min(reasons).as_py(), dropped=dropped)

    def __add__(self, other: JobSummary) -> JobSummary:
        reason = min(filter(None, (self.example_reason, other.example_reason)), default=None)
        rejected, dropped = self.rejected + other.rejected, self.dropped + other.dropped
        return JobSummary(self.cleaned + other.cleaned, rejected, reason, dropped)

    def as_json(self) -> dict[str, Any]:
        cleaned = self.cleaned
        labels = [
            status.label
            for status in Status
            if status < Status.REJECTED or cleaned.statuses[status.label]
        ]
        return {
            "rows": cleaned.rows + self.rejected,
            "series": cleaned.series,
            "statuses": {label: cleaned.statuses[label] for label in labels},
            "rejected": self.rejected,
            "rejected_example": self.example_reason,
            "max_speed": [
                {"column": column or None, "lowest": lowest, "highest": highest}
                for column, (lowest, highest) in cleaned.limits.items()
            ],
            "warnings": cleaned.warnings(),
        }
