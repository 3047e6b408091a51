"""What each row of a grid looks like: data, names or a remark."""

import numpy as np

from squic._tables.grid import Grid
from squic._tables.reading import TableError
from squic._tables.records import ESCAPED, count
from squic._tables.spelling import EMPTY, GAP, NUMBER, TEXT

# Comments, code fences, and the details above a series matrix of the Gene Expression Omnibus.
_COMMENT_STARTS = ("# ", "#" + ESCAPED, "##", "```", "!Series_", "!Sample_", "!series_")


class Rows:
    """Masks and counts with an entry for each row. Counts are over the columns that mostly hold numbers."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.comment = np.array([text.startswith(_COMMENT_STARTS) for text in grid.texts])
        is_number, is_text = grid.kinds == NUMBER, grid.kinds == TEXT
        self.has_number = is_number.any(axis=1) & ~self.comment
        if not self.has_number.any():
            raise TableError(_without_numbers(grid))
        self.width = int(np.bincount(grid.widths[self.has_number]).argmax())
        typical = self.has_number & (grid.widths == self.width)
        self.first_column = int(np.argmax(grid.kinds[typical].any(axis=0)))

        number_counts = count(is_number[typical], 0)
        self.numeric = (number_counts > 0) & (number_counts >= count(is_text[typical], 0))
        if not self.numeric.any():
            self.numeric = number_counts > 0
        numeric_kinds = grid.kinds * self.numeric  # the other columns count as empty
        self.numbers, self.words, self.gaps = (
            count(numeric_kinds == kind, 1) for kind in (NUMBER, TEXT, GAP)
        )
        self.filled = count(grid.kinds != EMPTY, 1)

        self.wordy = self._wordy()
        self.full = ~self.wordy & ~self.comment & (self.numbers > np.median(self.numbers[typical]) / 2)
        if not self.full.any():
            self.full = self.has_number

    def _wordy(self) -> np.ndarray:
        """Rows with words above most columns of numbers, as a header has."""
        grid, first = self.grid, self.first_column
        open_corner = self.numeric[first] & (grid.kinds[:, first] == EMPTY)
        covered = self.words + self.gaps + self.numbers + open_corner
        wordy = (self.words > self.numbers) & (covered > self.numeric.sum() / 2)
        # R writes no name above its row names.
        one_short = (grid.widths == self.width - 1) & (self.filled == grid.widths) & (self.filled > 1)
        return wordy | (one_short & ~self.has_number & ~self.comment)


def _without_numbers(grid: Grid) -> str:
    if len(grid.texts) == 1:
        return f"the file has no rows of numbers, only {grid.place(0)}"
    last = len(grid.texts) - 1
    return (
        f"the file has no numbers: {grid.place(last)} holds {[cell[:30] for cell in grid.row(last)[:3]]}. "
        "If that is split or spelled wrongly, use --separator or --decimal"
    )
