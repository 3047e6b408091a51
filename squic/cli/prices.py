"""The series that `squic forecast` and `squic backtest` read."""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from squic._base.names import counted, quoted
from squic.cli import reading_flags
from squic.cli.inputs import Input, read_input

if TYPE_CHECKING:
    import pandas

    from squic.finance._history import History

METHODS = ("paper", "conditional")


def add_series_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("series").add_argument
    add("--column", metavar="C", help="its name or number (default: the only one, or the closing price)")
    add("--returns", action="store_true", help="the column holds returns; results are then in its units")
    reading_flags.add_file_flags(parser)


@dataclass
class Prices:
    source: Input
    series: pandas.Series
    history: History

    @property
    def are_returns(self) -> bool:
        return self.history.last_price is None

    def span(self) -> list[str] | None:
        """The first and last date."""
        import pandas

        index = self.series.index
        return list(index[[0, -1]].astype(str)) if isinstance(index, pandas.DatetimeIndex) else None

    def describe(self) -> str:
        points = counted(len(self.series), "return" if self.are_returns else "price")
        dates = f", {span[0]} to {span[1]}" if (span := self.span()) else ""
        heading = f"Read {self.source.path}: {points} in column {quoted(self.series.name)}{dates}"
        return "\n  ".join([heading, *self.source.notes])

    def as_json(self) -> dict[str, Any]:
        return {
            "file": self.source.path,
            "column": self.series.name,
            "points": len(self.series),
            "skipped": self.series.attrs["skipped"],
            "dates": self.span(),
            "notes": self.source.notes,
            "warnings": self.source.warnings,
        }


def read_series(arguments: argparse.Namespace) -> Prices:
    """Read by the flags of `add_series_flags`, and say what was read unless the report is JSON."""
    from squic.finance._files import RETURN_GAPS, to_series
    from squic.finance._history import History

    if arguments.returns:
        arguments.missing_values = [*(arguments.missing_values or ()), *RETURN_GAPS]
    source = read_input(arguments, columns=arguments.column, missing="keep")
    series = to_series(source.path, source.table, source.notes, arguments.returns, arguments.date_format)
    prices = Prices(source, series, (History.of_returns if arguments.returns else History.of_prices)(series))
    if not arguments.json:
        print(prices.describe(), flush=True)
    return prices
