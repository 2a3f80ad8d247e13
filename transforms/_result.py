"""`CleanResult`, and the errors that explain its two common misuses."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NoReturn

import apache_beam as beam
from apache_beam.typehints import TypeCheckError

_REMEDY = "Write `result = rows | CleanBatch(...)`, and use `result.cleaned` and `result.rejected`."


class CleanResult(dict[str, Any]):
    """The outputs of `CleanBatch` or `CleanStream`, by attribute or by name.

    It is a dict because Beam YAML needs one. So iterating or unpacking it gives the names.
    """

    @property
    def cleaned(self) -> beam.PCollection[Any]:
        """The rows with their cleaned values and the added columns."""
        return self["cleaned"]

    @property
    def rejected(self) -> beam.PCollection[Any]:
        """The rows that could not be cleaned, each with a `mtcsc_reason`."""
        return self["rejected"]

    def __iter__(self) -> Iterator[str]:
        return map(_OutputName, self.keys())

    def __or__(self, other: Any) -> Any:
        if not isinstance(other, beam.PTransform):
            return super().__or__(other)
        # Only trying tells whether a transform takes several PCollections, as CoGroupByKey does.
        try:
            return other.__ror__(self)
        except Exception as error:
            if not _is_about_the_dict(error):
                raise
            raise TypeError(
                f"{other.label} takes one PCollection, and a CleanResult holds two. {_REMEDY}"
            ) from error


def _is_about_the_dict(error: Exception) -> bool:
    """Returns whether an error comes of Beam's using a dict of PCollections as one."""
    marks = ("'dict'", "CleanResult", "'cleaned'")
    names_it = any(mark in str(error) for mark in marks) or (
        isinstance(error, TypeCheckError) and "got Dict[" in str(error)
    )
    return names_it and _REMEDY not in str(error)


class _OutputName(str):
    """An output's name, which says so when it is taken for the PCollection."""

    __slots__ = ()

    def __or__(self, other: object) -> NoReturn:
        raise TypeError(self._explanation())

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(self._explanation())

    def _explanation(self) -> str:
        return f"Unpacking a CleanResult gives names, such as {self!r}, not PCollections. {_REMEDY}"
