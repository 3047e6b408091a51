"""The scanner against the csv module and against `parse`, which take each cell on its own."""

import csv
import io

import numpy as np
import pytest

from squic._base.names import tidy
from squic._tables._extremes import note_extremes
from squic._tables.cells import TEXT, TRUTH, as_cells, parse
from squic._tables.reading import Reading, TableError
from squic._tables.text.grid import Grid
from squic._tables.text.separators import split_records


def records_of(text, separator):
    return split_records(
        np.frombuffer(bytearray(text.encode() + b"\n"), np.uint8), text.count("\n") + 1, separator
    )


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
        assert list(records.labels(1)) == [tidy([*row, ""][1]) for row in found]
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


def test_long_numbers_are_rounded_as_python_rounds_them():
    rng = np.random.default_rng(0)
    digits = rng.integers(1, 10**19, 30_000, dtype=np.uint64) >> rng.integers(0, 60, 30_000, dtype=np.uint64)
    cells = [
        f"{number}e{power}" for number, power in zip(digits, rng.integers(-230, 230, 30_000), strict=True)
    ]
    # Halfway between two doubles, and one digit to either side.
    ties = [(2 * int(odd) + 1) * 5**k for k in range(4) for odd in rng.integers(2**52, 2**53, 500)]
    cells += [f"{tie + step}e-{place // 500}" for place, tie in enumerate(ties) for step in (-1, 0, 1)]
    assert Grid(records_of("\n".join(cells), ","), Reading()).values[:, 0].tolist() == list(map(float, cells))


@pytest.mark.parametrize("order", "CF")
def test_extremes_are_the_ends_of_the_sorted_levels(order):
    values = np.array(np.random.default_rng(0).choice([np.nan, *range(-9, 9)], (40, 30)), order=order)
    ends = np.tile([np.inf, 0, np.inf], (30, 2))
    for part in (values[:25], values[25:]):
        note_extremes(part, ends)
    for column, found in zip(values.T, ends.tolist(), strict=True):
        levels, counts = np.unique(column[~np.isnan(column)], return_counts=True)
        assert found == [levels[0], counts[0], levels[1], -levels[-1], counts[-1], -levels[-2]]
