"""Tables that stand under each other, and cells that span lines."""

import re

import pytest

from pimdse_base.errors import InputError
from pimdse_base.table import TableOptions, parse_table

FIRST = "ways,time,area\n1,9,1\n2,5,2\n"


def rows(text, **options):
    table = parse_table(text, "t.csv", TableOptions(**options), ["time"])
    return [",".join(table.row(row)) for row in range(len(table))]


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize(
    "second",
    [
        "\nfft 2\nways,time,area\n",
        "FFT,,\nWAYS,TIME,AREA\n",
        "\nsets,time,power\n",
        "time,ways,area\n",
        ",,FFT\nways,time,area\n",
        "\nsets,delay,power\n",
        "\nways,time,area,power\n",
    ],
)
def test_a_second_table_is_refused_and_the_remedy_works(second, delimiter):
    text = (FIRST + second + "4,3,7\n8,2,9\n").replace(",", delimiter)
    line = 3 + second.count("\n")
    with pytest.raises(InputError, match=f"line {line}: a second table") as refusal:
        rows(text)
    last, skip = map(int, re.findall(r"\d+", refusal.value.remedy))
    assert rows(text, last_line=last) == ["1,9,1", "2,5,2"]
    assert rows(text, skip_lines=skip)[0].startswith("4,3,7")


def test_joined_files_are_one_table(caplog):
    assert rows(FIRST + FIRST.upper()) == ["1,9,1", "2,5,2"] * 2
    assert not caplog.text
    assert len(rows(FIRST + "\n" + FIRST)) == 4
    assert "line 5: the header is repeated" in caplog.text


def test_a_row_of_words_is_still_a_design():
    assert len(rows("name,time,area\na,9,1\n\nb,timeout,error\nc,5,2\nd,4,3\ne,3,4\n")) == 5


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_quoted_cell_of_many_lines(delimiter):
    cell = "[1 2 3]\n" * 30 + "[4, 5]"
    text = delimiter.join(["ways", "time", "log\n1", "9", f'"{cell}"\n'])
    assert rows(text) == [f"1,9,{cell}"]
