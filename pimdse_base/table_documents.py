"""Tables that are not text: xlsx workbooks and Parquet files."""

import contextlib
import csv
import importlib
import io
import itertools
import warnings
import zipfile
from collections.abc import Collection, Iterator
from typing import Any

from pimdse_base.errors import InputError, log
from pimdse_base.schema import suggestion
from pimdse_base.size_limits import check_unpacked
from pimdse_base.table_cells import Table
from pimdse_base.table_records import table_of_records
from pimdse_base.table_shape import folded

_HEADER_ROWS = 30
_SHEET_ROWS = 1_048_576


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in content


def read_sheet(
    content: bytes, source: str, name: str | None, expected: Collection[str]
) -> tuple[str, str]:
    """Give a sheet as CSV text, with formulas as their saved values, and its name for messages."""
    openpyxl = import_optional("openpyxl", source, "reading an xlsx workbook")
    with _reporting_damage(source, "xlsx workbook"), warnings.catch_warnings(action="ignore"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        check_unpacked(
            sum(part.file_size for part in archive.infolist()),
            "bytes of cells",
            len(content),
            source,
        )
        for part in archive.infolist():
            with archive.open(part) as file:
                if b"<!DOCTYPE" in file.read(1 << 16).replace(b"\0", b""):
                    raise InputError(source, "XML entities are not read", "Save it again as xlsx")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for each in book.worksheets:
            each.reset_dimensions()  # Some programs declare a wrong size.
        sheet = _pick_sheet(book.worksheets, source, name, expected)
        return _sheet_text(sheet, content, source), f"{source}, sheet {sheet.title}"


def _sheet_text(sheet: Any, content: bytes, source: str) -> str:
    """Write a sheet as CSV, with one line for each of its rows."""
    text, filled_rows, width = io.StringIO(), 0, 0
    writer = csv.writer(text, lineterminator="\n")
    for number, row in enumerate(sheet.values, 1):
        if number > _SHEET_ROWS:
            cause = f"a row is numbered beyond the limit of {_SHEET_ROWS:,}, a sheet's last"
            raise InputError(source, cause, "Save it again from a spreadsheet, or as CSV")
        if row.count(None) == len(row):
            text.write("\n")
            continue
        filled_rows, width = filled_rows + 1, max(width, len(row))
        check_unpacked(filled_rows * width, "cells", len(content), source)
        # A break inside a cell would put the lines out of step with the sheet's rows.
        writer.writerow(["" if c is None else " ".join(str(c).splitlines()) for c in row])
        check_unpacked(text.tell(), "bytes of cells", len(content), source)
    return text.getvalue()


def _pick_sheet(sheets: list[Any], source: str, name: str | None, expected: Collection[str]) -> Any:
    """Pick the sheet that is named, or the only one with cells or with the expected columns."""
    titles = [sheet.title for sheet in sheets]
    if name is not None:
        if name not in titles:
            raise InputError(source, f"there is no sheet {name!r}", suggestion(name, titles))
        return sheets[titles.index(name)]
    tops = (itertools.islice(sheet.values, _HEADER_ROWS) for sheet in sheets)
    words = [{folded(str(c)) for row in top for c in row if c is not None} for top in tops]
    filled = [(sheet, seen) for sheet, seen in zip(sheets, words, strict=True) if seen]
    if len(filled) < 2:
        return filled[0][0] if filled else sheets[0]
    fitting = [sheet for sheet, seen in filled if seen.issuperset(map(folded, expected))]
    if len(fitting) != 1:
        listed = ", ".join(sheet.title for sheet in fitting or [sheet for sheet, _ in filled])
        cause = f"cannot tell which of the sheets {listed[:200]} holds the table"
        raise InputError(source, cause, "Name it with --sheet")
    log.info("%s: read the sheet %s (--sheet).", source, fitting[0].title)
    return fitting[0]


def read_parquet(content: bytes, source: str) -> Table:
    parquet = import_optional("pyarrow.parquet", source, "reading a Parquet file")
    with _reporting_damage(source, "Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(content))
        facts = file.metadata
        groups = list(map(facts.row_group, range(facts.num_row_groups)))
        values = sum(g.column(i).num_values for g in groups for i in range(g.num_columns))
        check_unpacked(max(values, facts.num_rows), "cells", len(content), source)
        check_unpacked(
            sum(group.total_byte_size for group in groups), "bytes of cells", len(content), source
        )
        return table_of_records(enumerate(_records(file, content, source), 1), source, "row")


def _records(file: Any, content: bytes, source: str) -> Iterator[dict[str, Any]]:
    size = 0
    for batch in file.iter_batches(256, use_threads=False):
        size += batch.nbytes  # A long text is stored once, however many rows have it.
        check_unpacked(size, "bytes of cells", len(content), source)
        columns = map(_values, batch.columns)
        for row in zip(*columns, strict=True):
            yield dict(zip(batch.schema.names, row, strict=True))


def _values(column: Any) -> list[Any]:
    """List a column's values. A single-precision 0.1 stays 0.1, not 0.10000000149011612."""
    values: list[Any] = (column.cast("string") if column.type == "float" else column).to_pylist()
    return values


def import_optional(name: str, source: object, purpose: str) -> Any:
    """Import a library of the `tables` extra, or say how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError:
        cause = f"{purpose} needs {name.partition('.')[0]}"
        raise InputError(source, cause, "Install it with: pip install 'pimdse[tables]'") from None


@contextlib.contextmanager
def _reporting_damage(source: str, what: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # Both libraries let their parsers' own errors through.
        cause = f"not a readable {what} ({str(error)[:200] or type(error).__name__})"
        raise InputError(source, cause, "Check that it is whole, or save it as CSV") from None
