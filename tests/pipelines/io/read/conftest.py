import pytest

from mtcsc.pipelines._io.read.formats.text import lines


@pytest.fixture
def write(tmp_path):
    def write(content, name="input.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def small_pieces(monkeypatch):
    """Makes a few lines a block, and a few blocks a piece."""
    monkeypatch.setattr(lines, "BLOCK_BYTES", 128)
    monkeypatch.setattr(lines, "PIECE_BYTES", 300)
