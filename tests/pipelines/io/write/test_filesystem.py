import pytest

from mtcsc.pipelines._io.write import filesystem


def fail_while_replacing(path):
    with filesystem.replacing(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt


def test_a_failed_replacement_keeps_the_earlier_file(tmp_path):
    path = tmp_path / "page.html"
    path.write_bytes(b"earlier")
    with pytest.raises(KeyboardInterrupt):
        fail_while_replacing(str(path))
    assert path.read_bytes() == b"earlier"
    assert list(tmp_path.iterdir()) == [path]


def test_replacing_keeps_permissions_and_links(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(mode=0o600)
    link.symlink_to(real)
    with filesystem.replacing(str(link)) as file:
        file.write(b"new")
    assert link.is_symlink()
    assert (real.read_bytes(), real.stat().st_mode & 0o777) == (b"new", 0o600)


def test_replacing_in_a_bucket(gcs):
    with filesystem.replacing(f"{gcs.url}/a/page.gz") as file:
        file.write(b"whole")
    with pytest.raises(KeyboardInterrupt):
        fail_while_replacing(f"{gcs.url}/a/page.gz")
    assert gcs.names() == ["a/page.gz"]
    assert gcs.read("a/page.gz") == b"whole"


def test_a_bucket_folder_is_listed_by_its_literal_name(gcs):
    for name in ["run[1]/a", "run[1]/deeper/b", "run1/c", "run[1].rejected/d"]:
        gcs.write(name, b"x")
    assert filesystem.files_in(f"{gcs.url}/run[1]") == [f"{gcs.url}/run[1]/a"]
