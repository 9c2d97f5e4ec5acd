"""Write a table in the format that its file's name asks for. Text stays text in each."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from pimdse_base.errors import InputError
from pimdse_base.latex import latex_table
from pimdse_base.output_files import OTHER_FORMATS, new_file, save_csv
from pimdse_base.table_documents import import_optional

Rows = Iterable[Sequence[object]]

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_576, 16_384, 32_767
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def save_table(
    path: Path, header: Sequence[str], rows: Rows, units: Mapping[str, str], replace: bool = False
) -> None:
    """Write a table, as CSV if the name ends in no known format. Only LaTeX rounds."""
    suffix = path.suffix.lower()
    if suffix == ".tex":
        with new_file(path, replace) as draft:
            draft.write_text(latex_table(header, list(rows), units), "utf-8")
    elif suffix in _WRITERS:
        with new_file(path, replace) as draft:
            _WRITERS[suffix](path, draft, header, rows)
    elif suffix in OTHER_FORMATS:
        remedy = "End the name in .csv, .json, .xlsx, .parquet or .tex"
        raise InputError(path, f"a table cannot be written as {path.suffix}", remedy)
    else:
        save_csv(path, header, rows, replace)


def _write_json(path: Path, draft: Path, header: Sequence[str], rows: Rows) -> None:
    """Write a list of objects, one a line. JSON has no NaN or infinity, so those are null."""
    with draft.open("w", encoding="utf-8") as file:
        file.write("[")
        for number, row in enumerate(rows):
            cells = (
                None if v == "" or (isinstance(v, float) and not math.isfinite(v)) else v
                for v in row
            )
            record = json.dumps(dict(zip(header, cells, strict=True)))
            file.write(f",\n  {record}" if number else f"\n  {record}")
        file.write("\n]\n")


def _write_xlsx(path: Path, draft: Path, header: Sequence[str], rows: Rows) -> None:
    openpyxl = import_optional("openpyxl", path, "writing .xlsx")
    lines = [header, *rows]
    longest = max(len(v) for line in lines for v in line if isinstance(v, str))
    if len(lines) > _SHEET_ROWS or len(header) > _SHEET_COLUMNS or longest > _CELL_LENGTH:
        cause = "the table has more rows, more columns or a longer text than a sheet can hold"
        raise InputError(path, cause, "Write .csv or .parquet")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("designs")
    sheet.freeze_panes = "B2"
    for number, name in enumerate(header, 1):
        letter = openpyxl.utils.get_column_letter(number)
        sheet.column_dimensions[letter].width = min(max(len(name) + 2, 12), 40)

    def cell(value: object) -> object:
        if value != value or value == "":
            return None
        if not isinstance(value, str | float | tuple):
            return value
        # Left to itself, openpyxl makes a formula of =1+1, and cuts a float to 16 digits.
        text = _NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value))
        made = openpyxl.cell.WriteOnlyCell(sheet, text)
        made.data_type = "n" if isinstance(value, float) and math.isfinite(value) else "s"
        return made

    for line in lines:
        sheet.append(list(map(cell, line)))
    book.save(draft)


def _write_parquet(path: Path, draft: Path, header: Sequence[str], rows: Rows) -> None:
    arrow = import_optional("pyarrow", path, "writing .parquet")
    parquet = import_optional("pyarrow.parquet", path, "writing .parquet")
    arrays = []
    for column in list(zip(*rows, strict=True)) or [()] * len(header):
        values = [None if v != v or v == "" else v for v in column]
        parts = (v if isinstance(v, tuple) else [v] for v in values if v is not None)
        kinds = {type(item) for items in parts for item in items}
        # A column must have one type, so a mix such as [4, "auto"] becomes text.
        if len(kinds) > 1 and kinds != {int, float}:
            values = [v if v is None or isinstance(v, str) else json.dumps(v) for v in values]
        try:
            arrays.append(arrow.array(values))
        except (OverflowError, arrow.ArrowInvalid):  # Whole numbers beyond 64 bits.
            arrays.append(arrow.array([None if v is None else float(v) for v in values]))
    parquet.write_table(arrow.table(arrays, names=list(header)), draft)


_WRITERS = {".json": _write_json, ".xlsx": _write_xlsx, ".parquet": _write_parquet}
