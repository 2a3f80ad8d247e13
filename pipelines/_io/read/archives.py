"""Lists the files in a ZIP archive, which is read like a folder."""

import io
import re
import zipfile
from dataclasses import replace

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.files import InputFile
from mtcsc.pipelines._io.read.listing import choose_data

ZIP_SIGNATURE = b"PK\x03\x04"
# Each is opened before the job starts.
_MAX_MEMBERS = 10_000
# Python unpacks the other methods with no bound on memory, or not at all.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_ENCRYPTED = 1
# What Office and OpenDocument put in the archives that are their documents.
_DOCUMENT_PARTS = {"[Content_Types].xml", "mimetype"}


def list_members(file: InputFile) -> tuple[list[InputFile], list[str]] | None:
    """Returns an archive's input files and the names of its others, or None for a document."""
    is_nested = file.is_compressed()
    with file.open() as stream:
        try:
            archive = zipfile.ZipFile(io.BytesIO(file.read_whole()) if is_nested else stream)
        except (ValueError, NotImplementedError, zipfile.BadZipFile) as error:
            raise InputError(f"{file.label} is a damaged or incomplete ZIP archive.") from error
    entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
    if _DOCUMENT_PARTS.intersection(entry.filename for entry in entries):
        return None
    if is_nested:
        raise InputError(f"{file.label} is a ZIP archive within another archive. Unpack it.")
    if len(entries) > _MAX_MEMBERS:
        raise InputError(
            f"{file.label} holds {len(entries):,} files. The limit is {_MAX_MEMBERS:,}. Unpack it."
        )
    if len({entry.filename for entry in entries}) < len(entries):
        raise InputError(f"{file.label} holds two files of the same name. Unpack it.")
    if any(re.search(r"_delta_log/|\.hoodie/|\.metadata\.json", e.filename) for e in entries):
        raise InputError(f"{file.label} holds a Delta, Iceberg or Hudi table. Unpack it.")
    chosen, others = choose_data([entry.filename for entry in entries])
    members = []
    for entry in sorted(entries, key=lambda entry: entry.filename):
        if entry.filename in chosen and entry.file_size:
            partitions = file.partitions + chosen[entry.filename]
            member = replace(file, size=entry.compress_size, partitions=partitions, member=entry)
            if entry.flag_bits & _ENCRYPTED or entry.compress_type not in _METHODS:
                how = (
                    "a password" if entry.flag_bits & _ENCRYPTED else "a method other than Deflate"
                )
                raise InputError(f"{member.label} is packed with {how}. Unpack it.")
            members.append(member)
    return members, others
