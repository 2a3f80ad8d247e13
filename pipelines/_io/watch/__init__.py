"""A folder or a bucket whose files are read as they arrive: its settings here, then `source`.

May import `base`, `cloud_storage` and `read`. This module must load neither Beam nor Arrow.
"""

from dataclasses import dataclass

from mtcsc.pipelines._config import Settings, setting


@dataclass(frozen=True)
class WatchSettings(Settings):
    watch: bool = setting(
        False, "Keep reading the files that arrive in the folder or bucket SOURCE."
    )
    watch_interval: str = setting(
        "",
        "How often to look for new files. Default: 1s, and 10s for a bucket.",
        metavar="DURATION",
    )
