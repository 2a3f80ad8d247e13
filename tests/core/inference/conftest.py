"""These tests give their cells as files, which is where most spellings come from."""

from tests.pipelines.io.read.conftest import small_pieces, write

__all__ = ["small_pieces", "write"]
