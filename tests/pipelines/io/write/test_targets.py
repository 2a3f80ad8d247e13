from pathlib import Path

import pytest

from mtcsc._errors import OptionError
from mtcsc.pipelines._io.write import filesystem
from mtcsc.pipelines._io.write.targets import Target


def drafts_of(target, *contents):
    drafts = [target.new_staged_path() for _ in contents]
    for draft, content in zip(drafts, contents, strict=True):
        with target.create(draft) as file:
            file.write(content)
    return drafts


def contents(folder):
    return sorted(path.read_bytes() for path in Path(folder).glob("mtcsc-*"))


@pytest.mark.parametrize(
    ("address", "beside"),
    [
        ("gs://b/a.b/OUT.CSV.GZ", "gs://b/a.b/OUT.rejected.CSV.GZ"),
        ("gs://b/out/", "gs://b/out.rejected/"),
        ("gs://b/out.parquet/", "gs://b/out.parquet.rejected/"),
    ],
)
def test_the_place_beside_an_output(address, beside):
    assert str(Target.at(address).beside("rejected")) == beside


def test_a_whole_bucket_has_no_place_beside_it():
    with pytest.raises(OptionError, match="`rejected`"):
        Target.at("gs://bucket/").beside("rejected")


def test_publishing_cut_short_keeps_the_earlier_shards_and_can_be_repeated(tmp_path, monkeypatch):
    earlier, later = Target.at(f"{tmp_path}/"), Target.at(f"{tmp_path}/")
    earlier.publish(drafts_of(earlier, b"old"))
    drafts = drafts_of(later, b"one", b"two")
    move = filesystem.move

    def move_one(sources, targets):
        move(sources[:1], targets[:1])
        raise ConnectionError

    with monkeypatch.context() as patch:
        patch.setattr(filesystem, "move", move_one)
        with pytest.raises(ConnectionError):
            later.publish(drafts)
    assert b"old" in contents(tmp_path)
    later.publish(drafts)
    assert contents(tmp_path) == [b"one", b"two"]


def test_a_worker_cannot_write_after_its_job_was_stopped(tmp_path):
    target = Target.at(f"{tmp_path}/new/out.csv")
    drafts_of(target, b"half")
    target.discard_staging()
    with pytest.raises(InterruptedError):
        drafts_of(target, b"more")
    assert not list(tmp_path.iterdir())


def test_another_name_for_the_input_is_still_the_input(tmp_path):
    (tmp_path / "in.csv").touch()
    (tmp_path / "link.csv").symlink_to(tmp_path / "in.csv")
    assert Target.at(f"{tmp_path}/link.csv").replaces(f"{tmp_path}/in.csv")
