"""The folder of files that a live job writes: its settings here, and the rest in `sink`.

May import `write` and the settings of `watch`. This module must load neither Beam nor Arrow.
"""

from dataclasses import dataclass

from mtcsc.pipelines._config import Settings, setting


@dataclass(frozen=True)
class WindowedFileSettings(Settings):
    file_interval: str = setting(
        "1min",
        "How often a live job writes files to its output folder. Default: 1min.",
        metavar="DURATION",
    )
    file_shards: str = setting(
        "1", "How many workers may write those files at once. Default: 1.", metavar="COUNT"
    )
