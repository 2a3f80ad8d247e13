"""Starts both Flex Templates, with the jobs of `mtcsc clean` and `mtcsc stream`.

An image has one launcher, so the input chooses the job. Each template's metadata admits only
its own kind of input.
"""

import argparse
import os
import sys
from collections.abc import Sequence

from mtcsc.pipelines._cli import launch


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--input", default="")
    parser.add_argument("--sdk_container_image", default="")
    known, others = parser.parse_known_args(argv)
    words = [f"--input={known.input}", *others]
    # The workers run this very image, which holds Beam, mtcsc and all that they need.
    if image := known.sdk_container_image or os.environ.get("MTCSC_IMAGE"):
        words += [f"--sdk_container_image={image}", "--sdk_location=container"]
    is_live = known.input.startswith(("pubsub://", "kafka://"))
    return launch("stream" if is_live else "clean", words)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
