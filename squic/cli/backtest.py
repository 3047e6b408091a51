"""`squic backtest`: how forecasts of a file's prices would have done."""

import argparse
import math
from collections.abc import Callable
from typing import Any

from squic._base.names import counted
from squic.cli import console, flags
from squic.cli.prices import METHODS, add_series_flags, read_series

SUMMARY = "score forecasts of a column of prices from rolling origins"

_HEADER = ("model", "p", "eta", "MoE", "+/-", "VoE", "+/-", "RMSE", "over zero's", "+/-")
_FORMATS = {
    "p": ",",
    "eta": "g",
    "moe": ".2e",
    "moe_se": ".1e",
    "voe": ".2e",
    "voe_se": ".1e",
    "rmse": ".3e",
    "rmse_ratio": ".4f",
    "rmse_ratio_se": ".4f",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    whole, add = flags.positive_integer, parser.add_argument
    add("--order", metavar="P", required=True, help="the orders to try, such as 10,100", **_several(whole))
    add("--horizon", metavar="H", type=whole, default=1, help="steps of each forecast (default: 1)")
    add("--method", metavar="M", help="paper (the default) and/or conditional", **_several(_method))
    add(
        "--eta",
        metavar="X",
        help="penalties of the paper's method (default: 1,0.95,0.9,0.8)",
        **_several(flags.positive_number),
    )
    add("--origins", metavar="N", type=whole, default=100, help="the most origins to use (default: 100)")
    add("--jobs", metavar="N", type=whole, help="worker processes (default: 1)")
    add("--json", action="store_true", help="print the report as JSON")
    add_series_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    from squic.finance._backtest import ETAS, model_grid, roll
    from squic.finance._scores import score

    models = model_grid(
        _joined(arguments.method) or "paper",
        _joined(arguments.order),
        arguments.horizon,
        _joined(arguments.eta) or ETAS,
        n=2,
    )
    prices = read_series(arguments)
    rows = score(roll(prices.history, models, arguments.origins, arguments.jobs)).to_dict("records")
    if arguments.json:
        console.print_json({**prices.as_json(), "horizon": arguments.horizon, "results": rows})
        return
    cells = [(row["model"], *(_cell(row[name], form) for name, form in _FORMATS.items())) for row in rows]
    print(
        f"\nErrors over {counted(rows[0]['origins'], 'origin')} and {counted(arguments.horizon, 'step')}, "
        f"with standard errors\n{console.format_table(_HEADER, cells, 1)}"
    )


def _several(convert: Callable[[str], Any]) -> dict[str, Any]:
    """Options for a flag whose values have commas or spaces between them."""
    return {"nargs": "+", "action": "extend", "type": lambda text: [*map(convert, text.split(","))]}


def _joined(lists: list[list[Any]] | None) -> list[Any]:
    return [value for values in lists or [] for value in values]


def _method(text: str) -> str:
    if text not in METHODS:
        raise argparse.ArgumentTypeError(f"must be paper or conditional, not {text!r}")
    return text


def _cell(value: float, form: str) -> str:
    return "" if math.isnan(value) else format(value, form)
