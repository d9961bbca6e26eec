"""A report's pictures as PNG bytes, and a map on any axes. This is the only module that needs matplotlib."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator, MaxNLocator
from matplotlib.transforms import Affine2D

from ...core import Cell
from ...core.maps import display
from ...gridio import Frame

COLOURS = ("#2166ac", "#b2182b", "#555555", "#1b7837", "#e08214")
NUMBERED_OUTLINES = 40
CONTOURS = 10
SCATTERED_POINTS = 1500


def map_picture(
    values: np.ndarray,
    frame: Frame,
    unit: str,
    stretch: display.Stretch,
    shaded: bool,
    outlines: Sequence[Sequence[np.ndarray]],
    *,
    contoured: bool = False,
) -> bytes:
    """Return a map with its colour bar. The `values` may be thinned. Each of the `outlines` is rings of (x, y)."""
    # Laid out by hand, since matplotlib's own layout would double the time that a report takes.
    figure = Figure((5.6, 4.6))
    axes = figure.add_axes((0.12, 0.06, 0.69, 0.92))
    draw_map(axes, values, frame, frame.step, stretch, display.Sun() if shaded else None)
    if contoured and min(values.shape) > 1 and np.nanmax(values) > 1.01 * np.nanmin(values):
        places = np.meshgrid(
            *(np.linspace(0, size - 1, count) for size, count in zip(frame.shape, values.shape)), indexing="ij"
        )
        lines = axes.contour(*frame.centres(*places), values, CONTOURS, colors="black", linewidths=0.6)
        axes.clabel(lines, fontsize=7, fmt="%g", inline=False)
    edged = [withStroke(linewidth=2.2, foreground="black")]
    for number, rings in enumerate(outlines, 1):
        for ring in rings:
            axes.plot(*ring.T, color="white", linewidth=0.9, path_effects=edged)
        if number <= NUMBERED_OUTLINES:
            axes.annotate(
                str(number), rings[0][rings[0][:, 1].argmax()], color="white", path_effects=edged, va="bottom"
            )
    axes.tick_params(labelsize=8)
    add_colour_bar(figure, stretch, unit, cax=figure.add_axes((0.83, 0.14, 0.03, 0.76)))
    return _png(figure)


def draw_map(
    axes: Any, values: np.ndarray, frame: Frame, cell: Cell, stretch: display.Stretch, sun: display.Sun | None
) -> None:
    """Draw values that cover the frame, thinned or not. The `cell` gives their shape on the ground and true north."""
    height = display.exaggeration(values, cell) if sun else 0.0
    colours = np.moveaxis(display.picture(values, stretch, cell, height, sun or display.Sun()), 0, -1)
    rows, columns = frame.shape
    x0, x_column, x_row, y0, y_column, y_row = frame.transform
    aspect = (cell.spacing[0] / frame.step.spacing[0]) / (cell.spacing[1] / frame.step.spacing[1])
    image = axes.imshow(colours, interpolation="bilinear", extent=(0, columns, rows, 0), aspect=aspect)
    image.set_transform(Affine2D.from_values(x_column, y_column, x_row, y_row, x0, y0) + axes.transData)
    x, y = frame.centres(np.array([0, 0, rows, rows]) - 0.5, np.array([0, columns, 0, columns]) - 0.5)
    axes.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=4)


def add_colour_bar(figure: Figure, stretch: display.Stretch, unit: str, **placement: Any) -> None:
    """Add a bar with the stretch's values at even steps. The `placement` goes to matplotlib's `colorbar`."""
    ramp = LinearSegmentedColormap.from_list("", np.array(stretch.colours) / 255)
    bar = figure.colorbar(ScalarMappable(cmap=ramp), **placement)
    bar.ax.set_title(_literal(unit), fontsize=9, loc="left")
    bar.set_ticks(np.linspace(0, 1, len(stretch.values)))
    bar.set_ticklabels([f"{value:.10g}" for value in stretch.values])
    bar.ax.tick_params(labelsize=8)


def curve_picture(curves: Mapping[str, tuple[Any, Any]], **axes_settings: Any) -> bytes:
    """Return a graph of curves, which are (x, y) by their labels."""
    figure = Figure((5.6, 4.0), constrained_layout=True)
    axes = figure.subplots()
    for index, (label, (x, y)) in enumerate(curves.items()):
        marker = "o" if len(x) == 1 else "." if 2 < len(x) < 20 else ""
        axes.plot(x, y, marker=marker, color=COLOURS[index % len(COLOURS)], label=label)
    axes.set(**{name: _literal(value) if isinstance(value, str) else value for name, value in axes_settings.items()})
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8)
    return _png(figure)


def profile_picture(
    curves: Mapping[str, tuple[np.ndarray, np.ndarray]],
    set_aside: tuple[np.ndarray, np.ndarray],
    xlabel: str,
    ylabel: str,
) -> bytes:
    """Return curves of (x, y) by their labels, and the (x, y) that were `set_aside`. Wild ones lie on the frame."""
    figure = Figure((5.6, 4.0), constrained_layout=True)
    axes = figure.subplots()
    for (label, (x, y)), colour, style in zip(curves.items(), ("#aaaaaa", COLOURS[0], COLOURS[1]), ("-", "-", "--")):
        axes.plot(np.sort(x), y[np.argsort(x)], style, color=colour, linewidth=1.2, label=label)
    x, y = set_aside
    label = f"set aside ({len(x):,})"
    axes.plot(x, np.clip(y, *axes.get_ylim()), "kx", markersize=4, label=label, scaley=False, clip_on=False)
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8)
    return _png(figure)


def path_picture(groups: Mapping[str, np.ndarray]) -> bytes:
    """Return rows of easting and northing by their labels. The first group is drawn in grey, under the others."""
    figure, axes = _plan()
    for index, (label, places) in enumerate(groups.items()):
        axes.plot(
            *places.T, ".", color=f"C{index - 1}" if index else "#aaaaaa", markersize=3 if index else 1, label=label
        )
    axes.legend(fontsize=8, markerscale=3, ncol=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    return _png(figure)


def residuals_picture(places: np.ndarray, residuals: np.ndarray) -> bytes:
    """Return residuals at their rows of easting and northing."""
    (figure, axes), limit = _plan(), float(np.quantile(np.abs(residuals), 0.98)) or 1
    dots = axes.scatter(*places.T, 3, residuals, cmap="RdBu_r", vmin=-limit, vmax=limit, linewidths=0)
    axes.set_facecolor("#dddddd")
    figure.colorbar(dots, shrink=0.8)
    return _png(figure)


def _plan() -> tuple[Figure, Any]:
    figure = Figure((5.6, 4.6), constrained_layout=True)
    axes = figure.subplots()
    axes.set(aspect="equal", adjustable="datalim")
    axes.tick_params(labelsize=8)
    return figure, axes


def slopes_picture(series: Mapping[str, tuple[Any, Any, Any]], xlabel: str, ylabel: str) -> bytes:
    """Return points with their fitted lines, which are (x, y, fitted y) by their labels."""
    figure = Figure((5.6, 4.0), constrained_layout=True)
    axes = figure.subplots()
    for colour, (label, (x, y, fitted)) in zip(COLOURS, series.items()):
        axes.plot(x, y, "o", color=colour, markersize=4)
        axes.plot(x, fitted, color=colour, label=label)
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8)
    return _png(figure)


def scatter_picture(pairs: Mapping[str, tuple[np.ndarray, np.ndarray]], xlabel: str, ylabel: str) -> bytes:
    """Return positive (x, y) by their labels on logarithmic axes, with the line on which they would be equal."""
    figure = Figure((5.6, 4.6), constrained_layout=True)
    axes = figure.subplots()
    for colour, (label, (x, y)) in zip(COLOURS, pairs.items()):
        some = np.s_[:: 1 + len(x) // SCATTERED_POINTS]
        axes.plot(x[some], y[some], ".", color=colour, markersize=3, alpha=0.5, label=label)
    every = np.concatenate([x for x, _ in pairs.values()])
    ends = (every.min() / 4, every.max() * 4) if every.size else (1, 10)
    axes.plot(ends, ends, color="black", linewidth=0.8)
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, xlabel=xlabel, ylabel=ylabel)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter="")
    axes.legend(fontsize=8, markerscale=3)
    return _png(figure)


def rose_picture(kilometres: np.ndarray) -> bytes:
    """Return a rose of these lengths, whose petals span 180° clockwise from north and are drawn both ways."""
    figure = Figure((4.6, 4.6), constrained_layout=True)
    axes = figure.add_subplot(projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
    width = np.pi / len(kilometres)
    axes.bar(width * np.arange(2 * len(kilometres)), np.tile(kilometres, 2), width, color=COLOURS[0], edgecolor="white")
    axes.set_xticks(np.radians(np.arange(0, 360, 30)))
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.yaxis.set_major_formatter("{x:g} km")
    axes.tick_params(labelsize=8)
    return _png(figure)


def response_picture(decibels: np.ndarray, limit: float, extent: tuple[float, ...], label: str) -> bytes:
    """Return a filter's gains from -`limit` to `limit` dB, over the `extent` of east and north wavenumbers."""
    figure = Figure((5.6, 4.6), constrained_layout=True)
    axes = figure.subplots()
    image = axes.imshow(decibels, "RdBu_r", vmin=-limit, vmax=limit, extent=extent, origin="lower")
    axes.set(xlabel=label.format("east"), ylabel=label.format("north"))
    figure.colorbar(image, label="dB", shrink=0.8)
    return _png(figure)


def _literal(text: str) -> str:
    """A unit comes from the user's file, and must not be read as mathematics."""
    return text.replace("$", r"\$")


def _png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    FigureCanvasAgg(figure).print_figure(stream, format="png", dpi=100, metadata={"Software": None})
    return stream.getvalue()
