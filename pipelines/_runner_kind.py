"""The one classification of Beam's runners, for the flags, the jobs and the connectors."""

from __future__ import annotations

import enum

from mtcsc._errors import OptionError
from mtcsc.pipelines._beam_compat import create_runner


class RunnerKind(enum.Enum):
    """A family of runners. Each value is part of a class's name, and the first to match counts."""

    DIRECT = "switchingdirect"
    """`DirectRunner`, or none named: the job chooses one of the next two."""
    BUNDLE_BASED = "bundlebased"
    FN_API = "fnapi"
    DATAFLOW = "dataflow"
    FLINK = "flink"
    SPARK = "spark"
    PRISM = "prism"
    PORTABLE = "portable"
    OTHER = ""

    @classmethod
    def named(cls, name: str | None) -> RunnerKind:
        """Classifies a value of --runner by the class that Beam makes of it, and by its bases."""
        if not name:
            return cls.DIRECT
        try:
            names = " ".join(base.__name__ for base in type(create_runner(name)).__mro__)
        except OptionError:  # Refused when the job is built.
            names = name
        return next(kind for kind in cls if kind.value in names.lower())

    @property
    def is_direct(self) -> bool:
        """Whether a live job runs in this process, on `BundleBasedDirectRunner`."""
        return self in (RunnerKind.DIRECT, RunnerKind.BUNDLE_BASED)

    @property
    def has_own_flags(self) -> bool:
        """Whether its job server or service takes flags that Beam's Python side does not know."""
        return self in (
            RunnerKind.DATAFLOW,
            RunnerKind.FLINK,
            RunnerKind.SPARK,
            RunnerKind.PORTABLE,
        )
