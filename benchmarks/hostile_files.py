"""Runs `mtcsc clean` on small files that unpack to a gigabyte, or have a new field in every row.

Each must be refused or done within 2 GB. Times are of the processor, against a file of two rows.
"""

import argparse
import gzip
import io
import json
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from benchmarks._timing import print_table

MEMORY_CAP = 2 * 10**9
CSV = b"t,v\n1,1.5\n2,2.5\n"
FIX = b"$GPGLL,5130.0,N,00706.0,E,10000%d,A\n"


def write_padded(file, head, filler, tail, mebibytes):
    file.write(head)
    for _ in range(mebibytes):
        file.write(filler * ((1 << 20) // len(filler)))
    file.write(tail)


def gzipped(*content):
    with gzip.open(stream := io.BytesIO(), "wb", 1) as file:
        write_padded(file, *content)
    return stream.getvalue()


def zipped(name, *content):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        if name.startswith("xl/"):
            archive.writestr("[Content_Types].xml", "<Types/>")
        with archive.open(name, "w", force_zip64=True) as file:
            write_padded(file, *content)
    return stream.getvalue()


def files(size):
    """Yields a description and a content. `size` is the padding in MiB."""
    rows = [json.dumps({"t": row, "v": 1.5, f"k{row % 12_000}": 1}) for row in range(100_000)]
    yield "Two rows", CSV
    yield "JSON Lines with 12,000 keys", "\n".join(rows).encode()
    yield "JSON array with 12,000 keys", f"[{','.join(rows)}]".encode()
    wide = ({"t": row, "v": 1.5} | {f"k{row}_{i}": 1 for i in range(4)} for row in range(2490))
    yield "JSON Lines just within the limits", "\n".join(map(json.dumps, wide)).encode()
    yield "GPX with one long name", gzipped(b"<gpx><trk><name>", b"a", b"</name></trk></gpx>", size)
    yield "GPX of empty elements", gzipped(b"<gpx>", b"<a/>", b"</gpx>", size)
    yield "CSV that ends in blank lines", gzipped(CSV, b"\n", b"", size // 2)
    yield "The same in a ZIP archive", zipped("a.csv", CSV, b"\n", b"", size // 2)
    yield "NMEA that ends in blank lines", gzipped(FIX % 1 + FIX % 2, b"\r\n", b"", size // 2)
    yield "JSON padded with blanks", gzipped(b'[{"t":1,"v":2}', b"\n", b"]", size // 2)
    yield "JSON array of zeros", gzipped(b'[{"t":1,"v":2}', b",0", b"]", size)
    features = b'{"type":"FeatureCollection","features":[{"a":"'
    yield "GeoJSON with one long text", gzipped(features, b"a", b'"}]}', size)
    yield "xlsx with one long text", zipped("xl/sharedStrings.xml", b"<t>", b"a", b"</t>", size)


def run(content, folder):
    """Returns the exit status, the processor's seconds and the peak memory in bytes."""
    Path(folder, "input").write_bytes(content)
    command = [sys.executable, "-m", "mtcsc", "clean", "input", "-o", "out.csv", "--max-speed", "9"]
    command += [] if content[:1] != b"{" else ["--values", "v"]
    process = subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return process.returncode, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    rows, failed = [], False
    with tempfile.TemporaryDirectory() as folder:
        run(CSV, folder)  # Compiles, where need be.
        results = {
            name: run(content, folder)
            for name, content in files(64 if parser.parse_args().quick else 1024)
        }
    for name, (status, seconds, memory) in results.items():
        outcome = {0: "done", 2: "refused"}.get(status, f"exit status {status}")
        ratio = seconds / results["Two rows"][1]
        rows.append([name, outcome, f"{seconds:.1f} s", f"{ratio:.1f}", f"{memory / 1e6:.0f} MB"])
        failed |= status not in (0, 2) or memory > MEMORY_CAP
    print_table(["File", "Outcome", "Time", "Against two rows", "Peak memory"], rows)
    return failed


if __name__ == "__main__":
    sys.exit(main())
