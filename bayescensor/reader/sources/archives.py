"""Compressed files, and zip archives that hold one file."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from typing import IO, Any

from bayescensor.errors import DataError
from bayescensor.quoting import listed, printable, quoted
from bayescensor.reader.sources.decoding import drain

_STREAMS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"\xfd7zXZ": lzma.open, rb"BZh\d(1AY&SY|\x17rE8)": bz2.open}
_OF_WORKBOOKS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype", "content.xml"}
_MOST_LAYERS = 2  # as in a zipped .rds file, which R has compressed already


def unpacked(raw: bytes, name: str, notes: list[str]) -> bytes:
    """What the file holds. The limit on size applies as it is unpacked."""
    try:
        for _ in range(_MOST_LAYERS):
            if (stream := _opened(raw, name, notes)) is None:
                break
            with stream:
                raw = drain(stream, f"{name}, when unpacked,")
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        cause = "has a password" if "password" in str(error) else "is damaged, or compressed in a way that is not known"
        raise DataError(f"{printable(name)} {cause}. Unpack it, and give the file that it holds.") from None
    return raw


def _opened(raw: bytes, name: str, notes: list[str]) -> IO[bytes] | None:
    for signature, opener in _STREAMS.items():
        if re.match(signature, raw):
            return opener(io.BytesIO(raw))  # type: ignore[no-any-return]
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw)) if raw.startswith(b"PK\x03\x04") else None
    except (zipfile.BadZipFile, ValueError, NotImplementedError):  # the last is zipfile's for an unknown version
        return None  # most likely a damaged workbook, and reported as one
    if archive is None or _OF_WORKBOOKS & set(archive.namelist()):
        return None
    files = [entry for entry in archive.namelist() if not re.search(r"/$|^__MACOSX/|(^|/)\.", entry)]
    if len(files) != 1:
        raise DataError(
            f"{printable(name)} is an archive of {listed(files) or 'no files'}. Unpack it, and give one file."
        )
    notes.append(f"From the archive: {quoted(files[0])}.")
    return archive.open(files[0])
