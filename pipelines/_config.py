"""`JobConfig`, the frozen description of a job, and the base of each source's and sink's settings.

Loads neither Beam nor Arrow, so that `mtcsc --help` answers at once.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from mtcsc._options import OPTIONS, Options
from mtcsc._options.parsers import is_left_out
from mtcsc.pipelines._io.read import ReadOptions
from mtcsc.pipelines._runner_kind import RunnerKind

if TYPE_CHECKING:
    from apache_beam.options.pipeline_options import PipelineOptions

_Settings = TypeVar("_Settings", bound="Settings")
_Value = TypeVar("_Value")


class Settings:
    """The base of a source's or a sink's settings: a frozen dataclass whose fields are `setting`s.

    Each field becomes a flag and a template parameter. Its value is checked by the source or sink
    that uses it, so a job passes over the settings of one that it does not open.
    """

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]
    title: ClassVar[str] = "live sources and sinks"
    """The heading of its flags in --help."""
    is_for_streams: ClassVar[bool] = True
    """Whether `mtcsc clean` lacks its flags."""

    @classmethod
    def from_mapping(cls: type[_Settings], values: Mapping[str, Any]) -> _Settings:
        """Takes this class's settings from a mapping, and ignores its other names."""
        names = [field.name for field in dataclasses.fields(cls)]
        return cls(**{name: values[name] for name in names if not is_left_out(values.get(name))})


def setting(default: _Value, help: str, **flag: Any) -> _Value:
    """Defines a field of `Settings`. `flag` is a `metavar` or `choices`; a switch has neither."""
    return dataclasses.field(default=default, metadata={"help": help, **flag})


@dataclasses.dataclass(frozen=True)
class JobConfig:
    """All that `mtcsc clean` or `mtcsc stream` needs to know to build its pipeline.

    Attributes:
        command: "clean" or "stream".
        rejected: The address for rejected rows. None is beside the output.
        output_format: For an output whose name does not tell. None is the sink's default.
        options: How to clean. Sinks are given the source's, which name the columns it found.
        given: The cleaning and reading options as the user wrote them, by name. A default that
            depends on the source needs to know which were left out.
        settings: One instance of each class in `_io.schemes.IO_SETTINGS`.
        beam_flags: The words of the command line that are Beam's.
    """

    command: str
    inputs: tuple[str, ...]
    output: str
    rejected: str | None
    output_format: str | None
    options: Options
    given: Mapping[str, Any]
    settings: tuple[Settings, ...]
    beam_flags: tuple[str, ...] = ()

    def settings_of(self, kind: type[_Settings]) -> _Settings:
        """Returns the settings of one source or sink."""
        return next(settings for settings in self.settings if isinstance(settings, kind))

    def read_options(self) -> ReadOptions:
        """Checks and returns the options for reading files. Other sources pass over them."""
        return ReadOptions.from_mapping(self.given)

    def beam_options(self) -> PipelineOptions:
        """Returns Beam's options. They are mutable, so each caller gets its own."""
        from apache_beam.options.pipeline_options import PipelineOptions

        return PipelineOptions(list(self.beam_flags))

    def runner_kind(self) -> RunnerKind:
        """Returns the kind of the runner that `beam_flags` name."""
        from apache_beam.options.pipeline_options import StandardOptions

        return RunnerKind.named(self.beam_options().view_as(StandardOptions).runner)


def parse_options(command: str, given: Mapping[str, Any]) -> Options:
    """Parses the cleaning options in a mapping, with the command's default method."""
    default_method = "adaptive" if command == "stream" else "global"
    return Options.parse(default_method, **{name: given.get(name) for name in OPTIONS})
