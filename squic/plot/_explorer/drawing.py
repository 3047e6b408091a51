"""The part that knows Bokeh: its script, and a figure whose layers the page fills."""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any

from squic.plot._canvas import INK

_EDGE_COLUMNS = ("x0", "y0", "x1", "y1", "line_color", "line_width", "line_alpha")
_NODE_COLUMNS = ("x", "y", "size", "fill_color", "line_color")
_LABEL_COLUMNS = ("x", "y", "text", "y_offset")


def library_source() -> str:
    if find_spec("bokeh") is None:
        raise ModuleNotFoundError(
            "the explorer needs bokeh: install it, or install squic-py with its extra `plot`", name="bokeh"
        )
    from bokeh.resources import Resources

    return Resources(mode="inline", components=["bokeh"], log_level="error").render_js()


def empty_figure() -> dict[str, Any]:
    """The page finds each layer's source, and the two ranges, by name."""
    from bokeh import models
    from bokeh.embed import json_item

    zoom = models.WheelZoomTool(zoom_on_axis=False)
    plot = models.Plot(
        x_range=models.Range1d(name="across"),
        y_range=models.Range1d(name="up"),
        sizing_mode="stretch_both",
        min_border=0,
        outline_line_color=None,
        toolbar=models.Toolbar(tools=[models.PanTool(), zoom], active_scroll=zoom),
        toolbar_location=None,
    )
    plot.x_range.js_on_change("start", models.CustomJS(code='dispatchEvent(new Event("moved"))'))

    def add(name: str, kind: Any, columns: tuple[str, ...], **style: Any) -> None:
        source = models.ColumnDataSource({column: [] for column in columns}, name=name)
        plot.add_glyph(source, kind(**{column: column for column in columns}, **style))

    for layer in ("all", "chosen"):
        add(f"{layer} edges", models.Segment, _EDGE_COLUMNS)
        add(f"{layer} nodes", models.Scatter, _NODE_COLUMNS)
    lettering = {
        "text_align": "center",
        "text_baseline": "bottom",
        "text_font_size": "12px",
        "text_color": INK,
    }
    add(
        "labels",
        models.Text,
        _LABEL_COLUMNS,
        background_fill_color="white",
        background_fill_alpha=0.8,
        **lettering,
    )
    return dict(json_item(plot))
