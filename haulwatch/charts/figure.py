"""From a chart to a plotly figure, as the JSON that `Plotly.newPlot` takes."""

from collections import Counter
from html import escape
from importlib.resources import files
from math import isfinite
from typing import Any

from policies.explaining.chart import Axis, Chart, Rule, Series, Values

# Okabe and Ito's colours. Each series also has its own dash or symbol, so that none is needed.
_COLOURS = ("#0072b2", "#d55e00", "#007f5c", "#a8507f", "#9a6a00", "#4d4d4d")
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
_SYMBOLS = ("circle", "x", "square-open", "diamond-open", "triangle-up", "cross")
_INK, _GRID = "#1c2430", "#e4e8ed"
_LONGEST_NAME = 48
_CROWD = 150

_CONFIG = {
    "responsive": True,
    "displaylogo": False,
    "typesetMath": False,
    "modeBarButtons": [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
}


def plotly_script() -> str:
    """plotly.js, from the installed package."""
    return files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")


def figure(chart: Chart) -> dict[str, Any]:
    drawn: Counter[str] = Counter()
    traces = []
    for series in chart.series:
        family = series.kind if series.kind in ("area", "chosen", "points") else "line"
        traces.append(_trace(series, drawn[family], drawn["line"] + drawn["points"], chart))
        drawn[family] += 1
    rows = len(chart.y.rows)
    layout = {
        "height": 130 + 46 * rows if rows else 350,
        "margin": {"l": 64, "r": 20, "t": 30, "b": 52},
        "font": {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 12, "color": _INK},
        "xaxis": _axis(chart.x),
        "yaxis": _axis(chart.y),
        "showlegend": not rows,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "hovermode": "closest",
        "shapes": [_shape(rule, place, bool(rows)) for place, rule in enumerate(chart.rules)],
    }
    return {"data": traces, "layout": layout, "config": _CONFIG}


def _text(plain: str, longest: int | None = None) -> str:
    """Plotly reads tags and entities in every label."""
    shown = "".join(c if c.isprintable() else " " for c in plain)
    if longest and len(shown) > longest:
        shown = f"{shown[: longest // 2]}…{shown[1 - longest // 2 :]}"
    return escape(shown, quote=False)


def _numbers(values: Values) -> list[float | None]:
    return [float(f"{value:.7g}") if value is not None and isfinite(value) else None for value in values]


def _trace(series: Series, place: int, hue: int, chart: Chart) -> dict[str, Any]:
    colour = _COLOURS[hue % len(_COLOURS)]
    x, y = (f"%{{{key}:{'.4~%' if on.percent else ',.5~r'}}}" for key, on in (("x", chart.x), ("y", chart.y)))
    trace: dict[str, Any] = {
        "type": "scatter",
        "name": _text(series.name, _LONGEST_NAME),
        "x": _numbers(series.x),
        "y": _numbers(series.y),
        # Names go in as values, never into the template, where `%{` has a meaning.
        "hovertext": [_text(label) for label in series.labels or [series.name] * len(series.x)],
        "hovertemplate": f"%{{hovertext}}<br>{x if chart.y.rows else f'{x}; {y}'}<extra></extra>",
    }
    line = {"color": colour, "width": 2, "dash": _DASHES[place % len(_DASHES)]}
    marker: dict[str, Any] = {"color": colour, "symbol": _SYMBOLS[place % len(_SYMBOLS)], "size": 8}
    if series.kind == "area":
        fill = "rgba(0,114,178,0.14)" if place == 0 else "rgba(77,77,77,0.12)"
        trace |= {"mode": "none", "fill": "toself", "fillcolor": fill, "hoverinfo": "skip"}
        del trace["hovertemplate"], trace["hovertext"]
    elif series.kind == "chosen":
        marker = {"color": _INK, "symbol": ("diamond", "circle-open", "square-open")[place % 3], "size": 11}
        trace |= {"mode": "markers", "marker": marker | {"line": {"width": 2 * bool(place)}}}
    elif series.kind == "points":
        crowded = {"size": 4, "opacity": 0.55} if len(series.x) > _CROWD else {}
        trace |= {"mode": "markers", "marker": marker | crowded}
    elif series.kind == "dotted_line":
        trace |= {"mode": "lines+markers", "line": line, "marker": marker | {"size": 6}}
    else:
        trace |= {"mode": "lines", "line": line | {"shape": "hv" if series.kind == "steps" else "linear"}}
    if series.captions:
        trace["mode"] += "+text"
        trace |= {"text": [_text(one) for one in series.captions], "textposition": "top center"}
        trace["cliponaxis"] = False
    if series.intervals:
        ends = [(at or 0.0, *interval) for at, interval in zip(series.x, series.intervals, strict=True)]
        trace["error_x"] = {
            "array": _numbers([high - at for at, _, high in ends]),
            "arrayminus": _numbers([at - low for at, low, _ in ends]),
            "color": trace["marker"]["color"],
            "thickness": 1.5,
        }
    return trace


def _axis(axis: Axis) -> dict[str, Any]:
    shown: dict[str, Any] = {"type": "linear", "title": {"text": _text(axis.title), "standoff": 10}}
    shown |= {"gridcolor": _GRID, "zeroline": False, "linecolor": "#8a94a1", "automargin": True}
    if axis.rows:
        return shown | {
            "tickvals": list(range(len(axis.rows))),
            "ticktext": [_text(row, _LONGEST_NAME) for row in axis.rows],
            "ticklabelstandoff": 6,
            "range": [len(axis.rows) - 0.5, -0.7],
            "fixedrange": True,
        }
    shown["tickformat"] = ".6~%" if axis.percent else ",.8~r"
    if axis.low is not None and axis.high is not None:
        shown["range"] = _numbers([axis.low, axis.high])
    elif axis.low == 0:
        shown["rangemode"] = "tozero"
    return shown


def _shape(rule: Rule, place: int, unnamed: bool) -> dict[str, Any]:
    other = "y" if rule.axis == "x" else "x"
    shape: dict[str, Any] = {f"{other}ref": "paper", f"{other}0": 0, f"{other}1": 1}
    shape |= {"name": _text(rule.name, _LONGEST_NAME), "showlegend": not unnamed, "layer": "below"}
    shape |= {f"{rule.axis}0": rule.at, f"{rule.axis}1": rule.at if rule.until is None else rule.until}
    if rule.until is not None:
        return shape | {"type": "rect", "fillcolor": "rgba(0,114,178,0.12)", "line": {"width": 0}}
    dash = ("dot", "longdash", "dashdot")[place % 3]
    return shape | {"type": "line", "line": {"color": "#4d4d4d", "width": 1.5, "dash": dash}}
