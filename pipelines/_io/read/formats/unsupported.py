"""Names the formats that have no reader, and says how to convert each."""

import re

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.formats.reader import FileStart

_GPSBABEL = "Convert it to GPX, as with: gpsbabel -i {} -f INPUT -o gpx -F track.gpx"
_OGR = "Convert it to GeoJSON, as with: ogr2ogr points.geojson INPUT"
_SAVE_SHEET = "Save the sheet as xlsx or CSV"
# By a pattern of the first bytes.
_BINARY = {
    rb"[\x0c\x0e].{7}\.FIT": f"a FIT file. {_GPSBABEL.format('garmin_fit')}",
    rb"PK\x03\x04.*opendocument": f"an OpenDocument file. {_SAVE_SHEET}",
    rb"\xd0\xcf\x11\xe0": f"an old or a password-protected Excel workbook. {_SAVE_SHEET}",
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]": "a 7z, RAR or tar archive. Unpack it",
    rb"Obj\x01": "an Avro file. Convert it to Parquet",
    rb"ARROW1": "an Arrow file. Convert it to Parquet",
    rb"ORC[\0-\x1f]": "an ORC file. Convert it to Parquet",
    rb"SQLite format.{55}GP": f"a GeoPackage. {_OGR}",
    rb"SQLite format": "an SQLite database. Export the table as CSV",
    rb"\0\0\x27\x0a": f"a shapefile. {_OGR}",
    rb"CDF[\1\2\5]|\x89HDF": "a netCDF or HDF5 file. Open it with xarray, and call mtcsc.clean",
    rb"%PDF-": "a PDF document. Export the table as CSV",
}
# By the root element.
_XML = {
    "gpx": None,
    "kml": f"a KML file. {_GPSBABEL.format('kml')}",
    "TrainingCenterDatabase": f"a TCX file. {_GPSBABEL.format('gtrnctr')}",
    "Workbook": f"an Excel XML workbook. {_SAVE_SHEET}",
    "html": "a web page. Download the data itself, or save its table as CSV",
}
_ROOT = re.compile(r"(?:<\?[^>]*>\s*|<!--(?:(?!-->).)*-->\s*|<!\w[^>]*>\s*)*<(?:\w+:)?(\w+)", re.S)
_AIS = re.compile(r"(\\[^\\\n]*\\)?![A-Z]{2}VD[MO],")


def refuse_unsupported(start: FileStart) -> None:
    """Raises, with advice, if the file looks like a format that has no reader."""
    found = (text for pattern, text in _BINARY.items() if re.match(pattern, start.data, re.DOTALL))
    description = next(found, None)
    if root := _ROOT.match(start.text):
        is_declared = start.text.startswith(("<?xml", "<!"))
        other = f"XML with the root <{root[1]}>. Export it as GPX or CSV" if is_declared else None
        description = _XML.get(root[1], other)
    elif _AIS.match(start.text):
        description = "a log of encoded AIS messages. Decode them to JSON, as with gpsdecode"
    if description:
        raise InputError(f"{start.file.label} is {description}.")
