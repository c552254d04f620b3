"""Files of Stata, SAS, SPSS and R, and Parquet and Arrow files. A library reads each into a frame."""

import importlib
import importlib.util
import io
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bayescensor.errors import DataError, InputError
from bayescensor.machine.quiet import quiet
from bayescensor.quoting import listed, printable, quoted
from bayescensor.reader.options import Options, Question, option
from bayescensor.reader.sources.decoding import check_bytes
from bayescensor.reader.table import check_size

_SIGNATURES = {
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SPSS": rb"\$FL[23]@\(#\)",
    "R": rb"(RD[XA][23]\n)?X\n\x00\x00\x00[\x02\x03]|RDA[23]\r?\nA\r?\n",
    "Parquet": rb"PAR1(\x15|.*PAR1\Z)",
    "Arrow": rb"ARROW1\x00",
}
_TRANSPORT_ZERO = 1e-78  # pandas reads a 0 in a SAS transport file as 5.4e-79


def format_of(raw: bytes) -> str | None:
    return next((name for name, signature in _SIGNATURES.items() if re.match(signature, raw, re.DOTALL)), None)


def read_frame(package: str, raw: bytes, name: str, options: Options) -> Any:
    """The frame in a file of that format. Labelled values become their labels."""
    try:
        with quiet():
            return _READERS[package](raw, printable(name), options)
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # damage comes as exceptions of many kinds, and from Rust as a panic
        raise DataError(
            f"{printable(name)} cannot be read as a file of {package} ({printable(str(error)[:200])})."
            " Save it again, or export it as CSV."
        ) from None


def _library(module: str, name: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f'Reading {name} needs {module.partition(".")[0]}. Install the extra "formats" (pip install'
            ' "bayescensor[formats]", or ".[formats]" in a clone), or export the file as CSV.'
        ) from None


def _stata(raw: bytes, name: str, options: Options) -> Any:
    import pandas as pd

    try:
        return pd.read_stata(io.BytesIO(raw))
    except ValueError:  # two values with one label
        return pd.read_stata(io.BytesIO(raw), convert_categoricals=False)


def _sas_transport(raw: bytes, name: str, options: Options) -> Any:
    import pandas as pd

    if not raw.startswith(b"HEADER RECORD*******LIBRARY"):  # version 8, which pandas does not read
        return _by_readstat("read_xport", raw, name)
    frame = pd.read_sas(io.BytesIO(raw), format="xport", encoding=options.encoding or "latin-1")
    numbers = frame.select_dtypes("number").columns
    frame[numbers] = frame[numbers].mask(frame[numbers].abs() < _TRANSPORT_ZERO, 0.0)
    return frame


def _sas(raw: bytes, name: str, options: Options) -> Any:
    import pandas as pd

    return pd.read_sas(io.BytesIO(raw), format="sas7bdat", encoding=options.encoding or "infer")


def _spss(raw: bytes, name: str, options: Options) -> Any:
    return _by_readstat("read_sav", raw, name, apply_value_formats=True, formats_as_ordered_category=True)


def _by_readstat(function: str, raw: bytes, name: str, **settings: Any) -> Any:
    read = getattr(_library("pyreadstat", name), function)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "data")).write_bytes(raw)
        about = read(str(path), metadataonly=True)[1]
        check_size(name, about.number_rows or 0, about.number_columns)
        return read(str(path), **settings)[0]


def _r(raw: bytes, name: str, options: Options) -> Any:
    import pandas as pd

    rdata = _library("rdata", name)
    moments = {
        kind: lambda values, _, unit=unit: pd.to_datetime(pd.array(values, dtype="float64"), unit=unit).to_numpy()
        for kind, unit in (("Date", "D"), ("POSIXct", "s"))
    }
    spans = {"difftime": lambda values, about: pd.to_timedelta(values, unit=_R_UNITS[about["units"][0]]).array}
    parsed = rdata.parser.parse_data(raw, extension=".rda" if raw.startswith(b"RD") else ".rds")
    content = rdata.conversion.convert(parsed, {**rdata.conversion.DEFAULT_CLASS_MAP, **moments, **spans})
    held = content if isinstance(content, dict) else {"data": content}
    frames = {str(key): value for key, value in held.items() if isinstance(value, pd.DataFrame)}
    if not frames:
        raise DataError(f"{name} holds no data frame. Save one with saveRDS(), or export it as CSV.")
    if options.sheet is not None and str(options.sheet) not in frames:
        raise DataError(f"{name} has no data frame {quoted(options.sheet)}. Choose {listed(frames, 'or')}.")
    if options.sheet is None and len(frames) > 1:
        choices = [{"sheet": key} for key in frames]
        raise Question(f"{name} has the data frames {listed(frames)}.", choices, f"Choose one with {option('sheet')}.")
    return frames[str(options.sheet)] if options.sheet is not None else next(iter(frames.values()))


def _parquet(raw: bytes, name: str, options: Options) -> Any:
    if _only_polars():
        lazy = _library("polars", name).scan_parquet(io.BytesIO(raw))
        check_size(name, lazy.select(_library("polars", name).len()).collect().item(), len(lazy.collect_schema()))
        return lazy.collect()
    file = _library("pyarrow.parquet", name).ParquetFile(io.BytesIO(raw))
    about = file.metadata
    check_size(name, about.num_rows, about.num_columns)
    check_bytes(f"{name}, when unpacked,", sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
    return file.read()


def _arrow(raw: bytes, name: str, options: Options) -> Any:
    if _only_polars():
        return _library("polars", name).read_ipc(io.BytesIO(raw))
    return _library("pyarrow.feather", name).read_table(io.BytesIO(raw))


def _only_polars() -> bool:
    return importlib.util.find_spec("pyarrow") is None and importlib.util.find_spec("polars") is not None


_R_UNITS: dict[str, Any] = {"secs": "s", "mins": "m", "hours": "h", "days": "D", "weeks": "W"}
_READERS: dict[str, Callable[[bytes, str, Options], Any]] = {
    "Stata": _stata,
    "SAS transport": _sas_transport,
    "SAS": _sas,
    "SPSS": _spss,
    "R": _r,
    "Parquet": _parquet,
    "Arrow": _arrow,
}
