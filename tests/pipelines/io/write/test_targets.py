import os
from pathlib import Path
from unittest import mock

import pytest

from mtcsc._errors import OptionError
from mtcsc.pipelines._io.write.targets import Target


def drafts_of(target, *contents):
    drafts = [target.staging.new_path() for _ in contents]
    for draft, content in zip(drafts, contents, strict=True):
        with target.staging.create(draft) as file:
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


def test_a_disk_without_hard_links_is_published_to(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "link", mock.Mock(side_effect=PermissionError))
    for content in b"earlier", b"later":
        target = Target.at(f"{tmp_path}/")
        with target.publishing(drafts_of(target, content)):
            assert contents(tmp_path) == [content]


def test_a_folder_with_brackets_in_a_bucket_loses_its_earlier_shards(gcs):
    for content in b"earlier", b"later":
        target = Target.at(f"{gcs.url}/run[1]/")
        with target.publishing(drafts_of(target, content)):
            target.staging.delete()
    marker, shard = gcs.names()
    assert (marker, gcs.read(shard)) == ("run[1]/_SUCCESS", b"later")


def test_a_worker_cannot_write_after_its_job_was_stopped(tmp_path):
    target = Target.at(f"{tmp_path}/new/out.csv")
    drafts_of(target, b"half")
    target.staging.discard()
    with pytest.raises(InterruptedError):
        drafts_of(target, b"more")
    assert not list(tmp_path.iterdir())


def test_another_name_for_the_input_is_still_the_input(tmp_path):
    (tmp_path / "in.csv").touch()
    (tmp_path / "link.csv").symlink_to(tmp_path / "in.csv")
    assert Target.at(f"{tmp_path}/link.csv").replaces(f"{tmp_path}/in.csv")


@pytest.mark.parametrize("address", ["gs://", "gs:///", "s3://"])
def test_an_address_without_a_bucket_is_refused(address):
    with pytest.raises(OptionError, match="names no bucket"):
        Target.at(address)


@pytest.mark.parametrize("partition", ["", "ship=1/day=2/"])
def test_shards_are_not_put_in_a_delta_table(tmp_path, partition):
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(OptionError, match="belongs to a Delta table"):
        Target.at(f"{tmp_path}/{partition}").check_writable()
