"""`squic forecast`: the next returns of a file's prices."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from squic._base.types import Floats
from squic.cli import console, flags
from squic.cli.outputs import PICTURE_ENDINGS, check_outputs, write_picture
from squic.cli.prices import METHODS, Prices, add_series_flags, read_series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from squic.finance import Forecast

SUMMARY = "forecast the returns of a column of prices"

_LEVEL = 0.95
_COLUMNS = {
    "returns": "return",
    "returns_lower": "95% from",
    "returns_upper": "to",
    "prices": "price",
    "prices_lower": "95% from",
    "prices_upper": "to",
}
_FEWEST_POINTS_DRAWN = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    whole = flags.positive_integer
    add = parser.add_argument
    add("--order", metavar="P", type=whole, required=True, help="how many past returns the forecast uses")
    add("--horizon", metavar="H", type=whole, default=1, help="how many steps to forecast (default: 1)")
    add("--method", choices=METHODS, default="paper", help="default: paper; conditional learns from history")
    add(
        "--eta",
        metavar="X",
        type=flags.positive_number,
        default=0.95,
        help="the penalty of the paper's method (default: 0.95)",
    )
    add = parser.add_argument_group("output").add_argument
    add("--plot", metavar="OUT.png", help="a picture of the forecast, as .png, .svg, .pdf or .jpg")
    add("--json", action="store_true", help="print the report as JSON")
    add_series_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    from squic.finance._forecast import Model

    model = Model.checked(arguments.method, arguments.order, arguments.horizon, arguments.eta, n=2)
    check_outputs([arguments.file], {"--plot": (arguments.plot, PICTURE_ENDINGS)})
    prices = read_series(arguments)
    result = model.forecast(prices.history)
    paths = _paths(result, prices)
    if arguments.plot:
        write_picture(arguments.plot, lambda axes: _draw(axes, prices, paths, model.describe()), (8, 4.5))
    if arguments.json:
        settings: dict[str, Any] = {"method": model.method, "order": model.p, "horizon": model.horizon}
        settings["eta"] = model.eta if model.method == "paper" else None
        console.print_json({**prices.as_json(), **settings, **dict.fromkeys(_COLUMNS), **paths})
    else:
        units = "in the column's units" if prices.are_returns else "as log-returns"
        print(f"\nForecast by {model.describe()}, {units}\n{_table(paths)}")


def _paths(result: Forecast, prices: Prices) -> dict[str, Floats]:
    """Those of `_COLUMNS` that the method and the series allow."""
    paths: dict[str, Floats] = {}
    kinds: list[Literal["returns", "prices"]] = ["returns"] if prices.are_returns else ["returns", "prices"]
    for of in kinds:
        paths[of] = getattr(result, of)
        if result.method == "conditional":
            paths[f"{of}_lower"], paths[f"{of}_upper"] = result.interval(_LEVEL, of=of)
    return paths


def _table(paths: dict[str, Floats]) -> str:
    columns = [
        [format(value, "+.3e" if name.startswith("returns") else "#.7g") for value in values]
        for name, values in paths.items()
    ]
    rows = [(str(step), *row) for step, row in enumerate(zip(*columns, strict=True), start=1)]
    return console.format_table(("step", *(_COLUMNS[name] for name in paths)), rows, 0)


def _draw(axes: Axes, prices: Prices, paths: dict[str, Floats], model: str) -> None:
    of = "returns" if prices.are_returns else "prices"
    horizon = len(paths[of])
    past = prices.series.to_numpy()[-max(3 * horizon, _FEWEST_POINTS_DRAWN) :]
    steps = np.arange(horizon + 1)

    def from_last_point(name: str) -> Floats:
        return np.append(past[-1], paths[name])

    axes.plot(np.arange(1 - len(past), 1), past, color="#22272e", linewidth=1, label="history")
    axes.plot(steps, from_last_point(of), color="#2f6db0", marker=".", markevery=[-1], label="forecast")
    if f"{of}_lower" in paths:
        bounds = from_last_point(f"{of}_lower"), from_last_point(f"{of}_upper")
        axes.fill_between(steps, *bounds, color="#2f6db0", alpha=0.2, linewidth=0, label="95% interval")
    span = prices.span()
    axes.set_xlabel(f"steps after {span[1] if span else 'the last row'}")
    axes.set_ylabel(str(prices.series.name), parse_math=False)
    axes.set_title(f"Forecast by {model}")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.legend(frameon=False)
