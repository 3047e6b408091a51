"""The scanner against the csv module and against `parse`, which take each cell on its own."""

import csv
import io

import numpy as np
import pytest

from squic._tables.cells import TEXT, TRUTH, as_cells, parse
from squic._tables.reading import Reading, TableError
from squic._tables.text.grid import Grid
from squic._tables.text.separators import split_text


def records_of(text, separator):
    return split_text(bytearray(text.encode() + b"\n"), Reading(separator=separator), lambda cells: None)


def random_texts(pieces, count, longest):
    rng = np.random.default_rng(0)
    drawn = rng.choice(pieces, (count, longest)).tolist()
    return ["".join(row[: 1 + k % longest]) for k, row in enumerate(drawn)]


@pytest.mark.parametrize("separator", ",\t")
def test_records_are_those_of_the_csv_module(separator):
    compared = 0
    for text in random_texts([*'"""\n ab', "é", separator, separator], 600, 16):
        rows = list(csv.reader(io.StringIO(text + "\nend\n"), delimiter=separator, skipinitialspace=True))
        if rows[-1] != ["end"]:
            with pytest.raises(TableError, match="is not closed"):
                records_of(text, separator)
            continue
        records = records_of(text + "\nend", separator)
        expected = [
            [cell.strip(" ") for cell in row] for row in rows if "".join(row).strip(f" \n{separator}")
        ]
        found = [
            [cell.replace("\r", "\n").strip(" ") for cell in records.cells(k)] for k in range(len(records))
        ]
        assert [row for row in found if "".join(row).strip(f" \n{separator}")] == expected
        assert records.lines[-1] == text.count("\n") + 2
        second = [cell.replace("\r", "\n") for cell in records.column(1).to_pylist()]
        assert second == [[*row, ""][1] for row in found]
        compared += 1
    assert compared > 300


@pytest.mark.parametrize(
    ("separator", "decimal"), [(",", "."), (";", ","), (",", ","), ("-", "."), (" ", ".")]
)
def test_cells_are_read_as_parse_reads_them(separator, decimal):
    pieces = [
        *"0123456789" * 2,
        *"..,,--+eE :/%()$'a",
        "00",
        "12345678901",
        "NA",
        "True",
        "\u00a0",
        "e30",
        "e-3",
    ]
    cells = random_texts(pieces, 20_000, 9)
    records = records_of("\n".join(f'1{separator}"{cell}"' for cell in cells), separator)
    records.decimal = decimal
    grid = Grid(records, Reading())
    values, kinds = parse(as_cells(cells), decimal)
    values[kinds == TRUTH], kinds[kinds == TRUTH] = np.nan, TEXT
    np.testing.assert_array_equal(grid.kinds[:, 1], kinds)
    np.testing.assert_array_equal(grid.values[:, 1], values)


@pytest.mark.parametrize("cut", ["\r\n", "é\n"])
def test_a_chunk_may_end_inside_a_line_end_or_a_letter(read, cut):
    title = "# " + "x" * (2**20 - 3) + cut
    with pytest.raises(ValueError, match="line 4, column 'é' has no value"):
        read(title + "a,é\r\n1,2\r\n3,\r\n5,1\r\n")
