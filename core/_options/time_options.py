"""What a user may say of how times are written."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TimeOptions:
    """The options that parsing a time column depends on. None means that it is to be inferred."""

    time_format: str | None = None
    time_unit: str | None = None
    time_zone: str | None = None
    na_values: tuple[str, ...] = ()
    decimal: str | None = None
