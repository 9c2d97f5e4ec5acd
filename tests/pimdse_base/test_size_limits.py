"""Small files that stand for more than any machine holds."""

import bz2
import gzip
import lzma
import zipfile

import pytest

from pimdse_base import size_limits
from pimdse_base.errors import InputError
from pimdse_base.json_text import parse_json
from pimdse_base.schema import read_toml
from pimdse_base.table import TableOptions, parse_table, read_table
from pimdse_base.text import read_text
from pimdse_base.xml_tree import parse_xml


@pytest.mark.parametrize(("module", "ending"), [(gzip, b"\n"), (bz2, b"\r"), (lzma, b"\r\n")])
def test_200_million_packed_lines(tmp_path, module, ending):
    (tmp_path / "g").write_bytes(module.compress((b"1 2" + ending) * 100_000) * 2000)
    with pytest.raises(InputError, match="more lines than the limit"):
        read_text(tmp_path / "g")


def test_a_small_file_that_unpacks_to_one_line(tmp_path):
    (tmp_path / "g").write_bytes(gzip.compress(b"1," * 2**20) * 100)
    with pytest.raises(InputError, match=r"more words .* save it as plain text"):
        read_text(tmp_path / "g")


def test_a_row_without_end(monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_ROW_LENGTH", 10)
    assert len(parse_table("1,23456789\n" * 9, "t", TableOptions())) == 9
    with pytest.raises(InputError, match="line 3: this row is larger"):
        parse_table("1,2\n3,4\n5,6,7,8,9,0\n1,2\n", "t", TableOptions())


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", ' "a" ', "'.'"])
def test_a_toml_key_of_many_parts(tmp_path, form, part):
    (tmp_path / "s.toml").write_text("y = '''\n'''\n" + form.format(".".join([part] * 40_000)))
    with pytest.raises(InputError, match="line 3: a key has more dotted parts"):
        read_toml(tmp_path / "s.toml")


def test_dots_in_toml_text_are_no_key(tmp_path):
    dots = "a." * 99
    text = f'# {dots}\nx = ["{dots}", \'{dots}\', """\n""\\"{dots}""", {"1.5, " * 99}]'
    (tmp_path / "s.toml").write_text(text)
    assert len(read_toml(tmp_path / "s.toml")["x"]) == 102


def test_too_many_elements_or_values():
    with pytest.raises(InputError, match="more XML elements"):
        parse_xml("<a>" + "<b/>" * 5_000_000 + "</a>", "g")
    with pytest.raises(InputError, match="more JSON values"):
        parse_json("[" + "[]," * 15_000_000, "g")
    with pytest.raises(InputError, match="nested too deeply"):
        parse_json("[" * 1_000_000, "g")


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ('<row r="2000000000"><c r="A2000000000"><v>1</v></c></row>', "beyond the limit"),
        ('<row><c r="XFD9"><v>1</v></c></row>' + "<row><c><v>1</v></c></row>" * 999, "more cells"),
        (" " * (33 << 20), "more bytes of cells"),
    ],
    ids=["far row", "far column", "padding"],
)
def test_a_small_workbook(tmp_path, extra, message):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["x", "f"])
    book.save(tmp_path / "a.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "a.xlsx") as old,
        zipfile.ZipFile(tmp_path / "b.xlsx", "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            end = b"</sheetData>"
            new.writestr(name, old.read(name).replace(end, extra.encode() + end))
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "b.xlsx")


def test_a_small_parquet_file_of_many_rows(tmp_path):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    parquet.write_table(arrow.table({"x": arrow.nulls(11_000_000, "int8")}), tmp_path / "t")
    with pytest.raises(InputError, match="more cells"):
        read_table(tmp_path / "t")
