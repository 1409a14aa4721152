"""Spreadsheets and Parquet files, rewritten as tab-separated text for the table reader."""

from __future__ import annotations

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from typing import IO, Any, TypeAlias

from streamdecomp._app.readers.names import folded
from streamdecomp._app.readers.options import MAX_CELLS, InputError, Notify, ReadOptions, shown
from streamdecomp._base.extras import require

Converter: TypeAlias = Callable[[IO[bytes], IO[bytes], ReadOptions, Notify], None]

_MOST_UNZIPPED = 1 << 30
_CELL = re.compile(rb'\br="([A-Z]{1,3})(\d{1,10})"')


def convert_workbook(
    source: IO[bytes], target: IO[bytes], options: ReadOptions, notify: Notify
) -> None:
    """One sheet of an xlsx, xls or ods file. Each row keeps its number, as a line."""
    calamine = require("python_calamine", "tables")
    source.seek(0)
    if source.read(2) == b"PK":
        _check_size(source)
    source.seek(0)
    try:
        book = calamine.CalamineWorkbook.from_filelike(source)
        visible = calamine.SheetVisibleEnum.Visible
        listed = [sheet.name for sheet in book.sheets_metadata if sheet.visible == visible]
        name = _sheet_name(book.sheet_names, options.sheet) if options.sheet else None
        sheet = _main_sheet([book.get_sheet_by_name(each) for each in ([name] if name else listed)])
        rows = [] if sheet is None else sheet.to_python(skip_empty_area=False)
    except BaseException as error:
        # A panic in the library's Rust code comes as a BaseException that cannot be imported.
        if isinstance(error, calamine.CalamineError) or type(error).__name__ == "PanicException":
            raise InputError(
                "the input is not a spreadsheet that can be opened; unpack it, or save it as CSV"
            ) from None
        raise
    if sheet is not None and not name and len(listed) > 1:
        notify(f"reading the sheet {shown(sheet.name)}, one of {len(listed)}; see --sheet")
    timed = {i for row in rows for i, cell in enumerate(row) if type(cell) is datetime}
    text = io.TextIOWrapper(target, "utf-8", "replace", newline="")
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        [_written(cell, i in timed, options.decimal or ".") for i, cell in enumerate(row)]
        for row in rows
    )
    text.detach()


def convert_parquet(
    source: IO[bytes], target: IO[bytes], options: ReadOptions, notify: Notify
) -> None:
    """The columns that are not lists or bytes, with a struct's fields under dotted names."""
    arrow, parquet, writer = (require(f"pyarrow{m}", "tables") for m in ("", ".parquet", ".csv"))
    try:
        for number, batch in enumerate(parquet.ParquetFile(source).iter_batches()):
            table = arrow.Table.from_batches([batch])
            while any(arrow.types.is_struct(kind) for kind in table.schema.types):
                table = table.flatten()
            columns = {
                "index" if name == "__index_level_0__" else name: _plain(arrow, column)
                for name, column in zip(table.column_names, table.columns, strict=True)
            }
            kept = arrow.table({name: c for name, c in columns.items() if c is not None})
            manner = writer.WriteOptions(include_header=number == 0, delimiter="\t")
            writer.write_csv(kept, target, manner)
    except (arrow.ArrowException, OSError, UnicodeError) as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None):
            raise
        raise InputError(f"the Parquet file cannot be read: {str(error)[:200]}") from None


CONVERTERS: dict[bytes, Converter] = {
    b"PK\x03\x04": convert_workbook,
    b"\xd0\xcf\x11\xe0": convert_workbook,
    b"PAR1": convert_parquet,
}
"""By a file's first four bytes."""


def _plain(arrow: Any, column: Any) -> Any:
    """A column as text, or None if it has no such form. Whole seconds get no fraction."""
    kinds = [arrow.timestamp("s", column.type.tz)] if arrow.types.is_timestamp(column.type) else []
    for kind in [*kinds, column.type]:
        try:
            return column.cast(kind).cast(arrow.string())
        except (arrow.ArrowInvalid, arrow.ArrowNotImplementedError):
            continue
    return None


def _main_sheet(sheets: list[Any]) -> Any:
    """The first sheet that is more than a cover or a few notes."""
    tables = [sheet for sheet in sheets if sheet.width > 1] or sheets
    tallest = max((sheet.height for sheet in tables), default=0)
    return next((sheet for sheet in tables if 10 * sheet.height >= tallest), None)


def _sheet_name(sheets: list[str], asked: str) -> str:
    places = [str(place) for place in range(1, len(sheets) + 1)]
    for spellings in (list(map(folded, sheets)), places):
        if folded(asked) in spellings:
            return sheets[spellings.index(folded(asked))]
    raise InputError(f"--sheet {shown(asked)} is not among {', '.join(map(shown, sheets[:30]))}")


def _written(cell: object, has_clock: bool, mark: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    if type(cell) is date and has_clock:  # the library gives midnight as a bare date
        return str(datetime.combine(cell, time()))
    if isinstance(cell, timedelta):  # as 24:00 is
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return " ".join(str(cell).splitlines())


def _check_size(source: IO[bytes]) -> None:
    """The library holds a sheet as a full rectangle, so one far cell could take all the memory."""
    try:
        with zipfile.ZipFile(source) as archive:
            members = archive.infolist()
            sheets = (member for member in members if "worksheets/" in member.filename)
            fits = sum(member.file_size for member in members) <= _MOST_UNZIPPED
            fits = fits and sum(_area(archive.open(sheet)) for sheet in sheets) <= MAX_CELLS
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError):
        raise InputError("the spreadsheet or zip archive is damaged; save it as CSV") from None
    if not fits:
        raise InputError(f"the spreadsheet spans over {MAX_CELLS:,} cells or 1 GiB; save it as CSV")


def _area(sheet: IO[bytes]) -> int:
    height, last, text = 0, b"A", b""
    while chunk := sheet.read(1 << 20):
        text = text[-20:] + chunk
        if cells := _CELL.findall(text):
            height = max(height, *(int(row) for _, row in cells))
            last = max({last, *(column for column, _ in cells)}, key=lambda c: (len(c), c))
    return height * sum((letter - 64) * 26**place for place, letter in enumerate(last[::-1]))
