"""From a path or a stream to bytes, and from bytes to text."""

import codecs
import os
import re
import sys
from contextlib import suppress
from typing import IO, Any

from bayescensor import limits
from bayescensor.errors import DataError, InputError
from bayescensor.machine.output import note_input
from bayescensor.quoting import printable, quoted
from bayescensor.reader.options import option

HDF5 = b"\x89HDF\r\n\x1a\n"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    HDF5: "an HDF5 file, such as a saved fit",
    b"\x1f\x8b": "compressed several times over",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"\x28\xb5\x2f\xfd": "compressed by Zstandard",
    b"%PDF": "a PDF document",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_INVISIBLE = "\0\x1a\ufeff\u200b\u200e\u200f"
_SAMPLE = 1 << 16


def contents(source: str | os.PathLike[str] | IO[Any]) -> tuple[str, bytes | str]:
    """The source's name, and all that it holds. A path is a local file, or "-" for standard input."""
    if source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError('"-" reads standard input, but nothing is piped to it. Pipe a file in, or give its name.')
        with suppress(OSError):  # it may have no descriptor
            note_input(sys.stdin.fileno())
        return "standard input", drain(getattr(sys.stdin, "buffer", sys.stdin), "standard input")
    if not isinstance(source, str | os.PathLike):
        name = str(getattr(source, "name", "the stream"))
        return name, drain(source, name)
    path = os.fsdecode(source)
    if re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", path):
        raise InputError(f"{quoted(path)} is a web address, and only local files are read. Download it first.")
    try:
        check_bytes(path, os.stat(os.path.expanduser(path)).st_size)
        with open(os.path.expanduser(path), "rb") as stream:
            note_input(stream.fileno())
            return path, drain(stream, path)
    except InputError:
        raise
    except PermissionError as error:
        remedy = "Give the path of a file that you may read. If it is open in another program, close it there."
        raise InputError(f'Cannot read "{printable(path[:300])}": {error.strerror}. {remedy}') from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f'Cannot read "{printable(path[:300])}": {cause}. Give the path of a data file.') from None


def drain(stream: IO[Any], name: str) -> Any:
    """A pipe does not state its size, so the limit is checked as it is read."""
    chunks, size = [], 0
    try:
        while chunk := stream.read(1 << 24):
            chunks.append(chunk)
            size += len(chunk)
            check_bytes(name, size)
    except UnicodeError as error:
        raise DataError(f'{printable(name)} is not in the encoding it was opened with. Open it as "rb".') from error
    return chunks[0][:0].join(chunks) if chunks else b""


def check_bytes(name: str, size: int) -> None:
    if size > limits.FILE_BYTES:
        raise DataError(
            f"{printable(name)} is larger than the limit of {limits.FILE_BYTES:,} bytes."
            " Delete the columns that are not needed, or merge equal rows, with a count column."
        )


def decode(raw: bytes | str, name: str, encoding: str | None, notes: list[str]) -> str:
    """Text with plain line ends and no invisible marks."""
    if isinstance(raw, str):
        text = raw.encode(errors="replace").decode()
    else:
        for signature, kind in _OTHER_FORMATS.items():
            if raw.startswith(signature):
                raise DataError(f"{printable(name)} is {kind}. Give the data as CSV, plain text or a workbook.")
        text = _decode(raw, printable(name), encoding, notes)
    if len(re.findall("[\x01-\x08\x0e-\x19]", head := text[:_SAMPLE])) > len(head) / 50:
        raise DataError(f"{printable(name)} is not text. Save it as CSV, or give its {option('encoding')}.")
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(raw: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    stated = encoding or next((codec for mark, codec in _MARKS.items() if raw.startswith(mark)), None) or _wide(raw)
    try:
        text = raw.decode(stated or "utf-8")
        if stated not in (None, "utf-8"):
            text.encode()  # a few codecs let lone surrogates through
            notes.append(f"Encoding: {stated}.")
        return text
    except (LookupError, ValueError) as error:
        if not isinstance(error, UnicodeError):
            raise InputError(f"Unknown encoding {quoted(stated)}. Give one such as utf-8, utf-16 or cp1252.") from None
        if encoding or stated not in (None, "utf-8"):
            raise DataError(f"{name} is not valid {stated} text. Give its {option('encoding')}.") from None
    return _legacy(raw, notes)


def _wide(raw: bytes) -> str | None:
    """UTF-16 without its mark shows as a zero beside most characters."""
    head = raw[:_SAMPLE]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy(raw: bytes, notes: list[str]) -> str:
    """Digits and separators are the same in every code page, so a wrong guess garbles only names and labels."""
    first = re.search(rb"[\x80-\xff]", raw)
    start = raw.rfind(b"\n", 0, first.start() if first else 0) + 1
    sample = b"\n".join(line for line in raw[start : start + _SAMPLE].splitlines()[:200] if not line.isascii())
    as_utf8 = sample.decode(errors="replace")
    broken = as_utf8.count("\ufffd")
    if broken <= (len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) - broken) / 2:
        notes.append("Encoding: utf-8, with stray bytes read as cp1252.")
        return re.sub(
            "[\udc80-\udcff]",
            lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"),
            raw.decode(errors="surrogateescape"),
        )
    guess = "cp1252"
    if re.search(rb"[\x80-\xff]{3}", sample):  # Western text has only scattered accents
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        guess = best.encoding if best else guess
    notes.append(f"Encoding: {guess}, a guess. If names or labels look wrong, give {option('encoding')}.")
    return raw.decode(guess, errors="replace")
