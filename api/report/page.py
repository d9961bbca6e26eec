"""Collects a run's pictures and tables, and writes the page. Every piece of text is escaped."""

from __future__ import annotations

import base64
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any, cast

from ..lazy import core, gridio
from ..styles import Look, Style

if TYPE_CHECKING:
    from ...core.storage import Readable


STYLE_SHEET = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff }
body { max-width: 76em; margin: 2em auto; padding: 0 1em }
figure { display: inline-block; width: 36em; max-width: 100%; margin: 0 1em 1em 0; vertical-align: top }
figcaption { font-weight: 600 }
img { max-width: 100% }
table { border-collapse: collapse; margin-bottom: 1em }
th, td { text-align: left; padding: .25em 1.5em .25em 0; border-bottom: 1px solid #ddd }
.warning { background: #fff4d6; border-left: 4px solid #d99a00; padding: .5em 1em }
pre { background: #f3f3f3; padding: 1em; white-space: pre-wrap; overflow-wrap: anywhere }
"""


class Report:
    """`maps` are the run's own, which head the page: each one's caption, values, unit and style."""

    def __init__(self, findings: core.Findings, look: Look, wanted: bool) -> None:
        self._findings, self.look, self.wanted = findings, look, wanted
        self.maps: list[tuple[str, Readable, str, Style]] = []
        self._body: list[str] = []

    def add_heading(self, heading: str, explanation: str = "") -> None:
        """Start a section, with any explanation under its heading."""
        self._body.append(f"<h2>{escape(heading)}</h2>" + (f"<p>{escape(explanation)}</p>" if explanation else ""))

    def add_table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Add a table. Its cells stay plain text."""
        lines = ["".join(f"<th>{escape(name)}</th>" for name in header)]
        lines += ["".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in rows]
        self._body.append("<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>")

    def add_map(
        self,
        caption: str,
        values: Readable,
        frame: gridio.Frame,
        unit: str,
        style: Style = Style.FIELD,
        outlines: Sequence[Sequence[Any]] = (),
    ) -> None:
        """Add a picture of a grid. Each of the `outlines` is rings of (x, y) to draw on it."""
        shown = core.thinned(values)[0]
        look = self.look.stretch(style, shown), self.look.shades(style)
        self.add_plot(caption, "map_picture", shown, frame, unit, *look, outlines, contoured=style is Style.DEPTH)

    def add_own_maps(self, given: gridio.Raster | None, frame: gridio.Frame | None, unit: str) -> None:
        """Put the `maps` at the head of the page, after any grid that they were made from."""
        sections, self._body = self._body, []
        if self.maps and given:
            self.add_map("Input", given.values, given.frame, unit)
        for caption, values, own_unit, style in self.maps:
            self.add_map(caption, values, cast("gridio.Frame", frame), own_unit, style)
        self._body += sections

    def add_plot(self, caption: str, kind: str, *arguments: Any, **options: Any) -> None:
        """Add the picture of the function `kind` of `plots`, if matplotlib is installed."""
        try:
            from . import plots
        except ImportError:
            self._findings.warn("The report has no plots, because matplotlib is not installed. Install it for them.")
            return
        picture = base64.b64encode(getattr(plots, kind)(*arguments, **options)).decode()
        caption = escape(caption)
        self._body.append(
            f"<figure><figcaption>{caption}</figcaption>"
            f'<img alt="{caption}" src="data:image/png;base64,{picture}"></figure>'
        )

    def html(
        self, title: str, method: str | None, unit: str, say: Callable[[str], str], repetition: tuple[str, str]
    ) -> str:
        """Return the page, with the findings as the run would `say` them, and any command and advice to repeat it."""
        findings, (command, advice) = self._findings, repetition
        self._add_errors()
        self._add_damping_curve()
        self.add_heading("Values used")
        self.add_table(
            ("Quantity", "Value", "Why"), [*([("Method", method, "")] if method else []), *findings.in_words(unit)]
        )
        parts = [
            f'<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>',
            f"<style>{STYLE_SHEET}</style></head><body><h1>{escape(title)}</h1>",
            *(f'<p class="warning">{escape(say(message))}</p>' for message in findings.warnings),
            *self._body,
            "".join(f"{escape(note)}<br>" for note in findings.notes),
            f"<h2>To repeat this run</h2><pre>{escape(command)}</pre>\n<p>{escape(advice)}</p>" if command else "",
            "</body></html>",
        ]
        return "\n".join(parts)

    def _add_errors(self) -> None:
        if errors := self._findings.errors:
            self.add_heading(
                "What was treated as error",
                "The fit allows for these. Each size is a standard deviation over the whole survey, or the height of "
                "a blemish, in the input's unit.",
            )
            rows = ((name, f"{size:.3g}", where) for name, (size, where) in errors.items())
            self.add_table(("Error", "Size", "Where"), rows)

    def _add_damping_curve(self) -> None:
        curve = self._findings.damping_curve
        if curve is None:
            return
        self.add_heading("The search for λ", "Each map is compared with the one for a fifth of its damping.")
        change = [max(1 - correlation, 1e-16) for correlation in curve.correlations]
        lines = {
            "1 - r": (curve.dampings, change),
            "chosen": ([curve.best], [change[curve.dampings.index(curve.best)]]),
        }
        self.add_plot("Change between successive maps", "curve_picture", lines, xscale="log", yscale="log", xlabel="λ")
        self.add_table(
            ("λ", "Correlation r"), ((f"{a:g}", f"{b:.8f}") for a, b in zip(curve.dampings, curve.correlations))
        )
