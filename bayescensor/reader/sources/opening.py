"""From any source to a table: which reader takes it."""

import os
from typing import Any

from bayescensor.errors import InputError
from bayescensor.quoting import printable
from bayescensor.reader.cells import durations
from bayescensor.reader.options import Options, option
from bayescensor.reader.sources import archives, decoding, delimited, frames, packages, workbooks
from bayescensor.reader.table import Table

_QUICKLY_READ = 20_000  # bytes


class Source:
    """A file, stream or frame. It is drained once, and can then be read under any number of options."""

    def __init__(self, source: Any) -> None:
        self._notes: list[str] = []
        self._tables: dict[tuple[Any, ...], Table] = {}
        self._is_file = isinstance(source, str | os.PathLike) or (
            hasattr(source, "read") and not frames.is_frame(source)
        )
        self._content: Any
        self._name, self._content = decoding.contents(source) if self._is_file else ("DataFrame", source)
        if isinstance(self._content, bytes):
            self._content = archives.unpacked(self._content, self._name, self._notes)

    def table(self, options: Options) -> Table:
        """A table with no notes but the source's, and no row yet found bad."""
        # The columns that are named help to find the header. A large file is not read again for that.
        small = self._is_file and len(self._content) < _QUICKLY_READ
        key = (options.sheet, options.separator, options.bare_list, *(options.named.values() if small else ()))
        if key not in self._tables:
            table = self._read(options, list(self._notes))
            self._tables[key] = durations.as_numbers(
                table, options.covariates, "hours" if table.index is None else "days"
            )
        return self._tables[key].copy()

    def _read(self, options: Options, notes: list[str]) -> Table:
        name, content = self._name, self._content
        if not self._is_file:
            return frames.read_object(content, name, options, notes)
        if isinstance(content, bytes) and content.startswith(workbooks.SIGNATURES):
            return workbooks.read_workbook(content, name, options, notes)
        package = packages.format_of(content) if isinstance(content, bytes) else None
        if options.sheet is not None and package != "R":
            raise InputError(f"{printable(name)} is not a workbook, so it has no sheets. Leave out {option('sheet')}.")
        if package:
            return frames.read_object(packages.read_frame(package, content, name, options), name, options, notes)
        return delimited.read_text(decoding.decode(content, name, options.encoding, notes), name, options, notes)
