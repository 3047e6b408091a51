"""What each row of a grid looks like: data, names or a remark."""

import numpy as np

from squic._base.messages import Message
from squic._tables.cells import EMPTY, GAP, NUMBER, TEXT, count
from squic._tables.reading import TableError
from squic._tables.text.grid import Grid
from squic._tables.text.records import ESCAPED

# Comments, code fences, and the details above a series matrix of the Gene Expression Omnibus.
COMMENT_STARTS = ("# ", "#" + ESCAPED, "##", "```", "!Series_", "!Sample_")


class Rows:
    """Masks and counts with an entry for each row. Counts are over the columns that mostly hold numbers."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.comment = grid.records.starting_with(COMMENT_STARTS)
        self.has_number = (grid.kinds == NUMBER).any(axis=1) & ~self.comment
        if not self.has_number.any():
            raise TableError(_without_numbers(grid))
        self.width = commonest(grid.widths[self.has_number])
        typical = self.has_number & (grid.widths == self.width)
        typical_kinds = grid.kinds * typical.view(np.uint8)[:, None]
        self.first_column = int(np.argmax(typical_kinds.max(axis=0) > EMPTY))

        number_counts = count(typical_kinds == NUMBER, 0)
        self.numeric = (number_counts > 0) & (number_counts >= count(typical_kinds == TEXT, 0))
        if not self.numeric.any():
            self.numeric = number_counts > 0
        numeric_kinds = grid.kinds * self.numeric.view(np.uint8)  # the other columns count as empty
        self.numbers, self.words, self.gaps = (
            count(numeric_kinds == kind, 1) for kind in (NUMBER, TEXT, GAP)
        )
        self.filled = count(grid.kinds != EMPTY, 1)

        self.wordy = self._wordy()
        usual = np.median(self.numbers[typical][:: grid.height // 20_000 + 1])
        self.full = ~self.wordy & ~self.comment & (self.numbers > int(usual / 2))
        if not self.full.any():
            self.full = self.has_number

    def _wordy(self) -> np.ndarray:
        """Rows with words above most columns of numbers, as a header has."""
        grid, first = self.grid, self.first_column
        open_corner = (grid.kinds[:, first] == EMPTY).view(np.uint8) * int(self.numeric[first])
        covered = self.words + self.gaps + self.numbers + open_corner
        wordy = (self.words > self.numbers) & (covered > int(self.numeric.sum()) // 2)
        # R writes no name above its row names.
        one_short = (grid.widths == self.width - 1) & (self.filled == self.width - 1) & (self.filled > 1)
        return wordy | (one_short & ~self.has_number & ~self.comment)


def commonest(widths: np.ndarray) -> int:
    middle = widths[len(widths) // 2]
    if np.count_nonzero(widths == middle) > len(widths) / 2:
        return int(middle)
    return int(np.bincount(widths).argmax())


def _without_numbers(grid: Grid) -> str:
    last = grid.height - 1
    if not last:
        return f"the file has no rows of numbers, only {grid.place(0)}"
    return Message(
        "the file has no numbers: {0} holds {1}. "
        "If that is split or spelled wrongly, use {separator} or {decimal}",
        grid.place(last),
        [cell[:30] for cell in grid.row(last)[:3]],
    )
