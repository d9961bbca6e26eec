"""Collects a run's pictures and tables, and writes the page. Every piece of text is escaped."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from ..run import Run
from ..styles import Style

if TYPE_CHECKING:
    from ... import gridio
    from ...core.runtime.storage import Readable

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
    def __init__(self, run: Run) -> None:
        self._run = run
        self.wanted = run.wants("REPORT")
        self._body: list[str] = []

    def set_aside(self) -> list[str]:
        """Take out all that has been added, and return it for `put_back`."""
        sections, self._body = self._body, []
        return sections

    def put_back(self, sections: list[str]) -> None:
        """Add what was set aside."""
        self._body += sections

    def add_heading(self, heading: str, explanation: str = "") -> None:
        """Start a section, with any explanation under its heading."""
        self._body.append(f"<h2>{escape(heading)}</h2>" + f"<p>{escape(explanation)}</p>" * bool(explanation))

    def add_table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Add a table. Its cells stay plain text."""
        self._body.append(_table(header, rows))

    def add_map(
        self,
        caption: str,
        values: Readable,
        frame: gridio.Frame,
        unit: str,
        style: Style = Style.FIELD,
        outlines: Sequence[Sequence[Any]] = (),
    ) -> None:
        """Add a picture of a grid, if the report is wanted. Each of the `outlines` is rings of (x, y) to draw on it."""
        from ...core import thinned

        if self.wanted:
            shown, wish = thinned(values, progress=self._run.check_cancelled)[0], self._run.wish
            stretch = wish.stretch(style, shown)
            self.add_plot(
                caption,
                "map_picture",
                shown,
                frame,
                unit,
                stretch,
                wish.shades(style),
                outlines,
                contoured=style is Style.DEPTH,
            )

    def add_plot(self, caption: str, kind: str, *arguments: Any, **options: Any) -> None:
        """Add the picture of the function `kind` of `plots`, which can be imported only where matplotlib is
        installed.
        """
        try:
            from . import plots
        except ImportError:
            self._run.findings.warn(
                "The report has no plots, because matplotlib is not installed. Install it for them."
            )
            return
        picture = base64.b64encode(getattr(plots, kind)(*arguments, **options)).decode()
        caption = escape(caption)
        self._body.append(
            f"<figure><figcaption>{caption}</figcaption>"
            f'<img alt="{caption}" src="data:image/png;base64,{picture}"></figure>'
        )

    def write(self) -> None:
        """Write the page, if it is wanted, with the run's findings and the command that repeats it."""
        if not self.wanted:
            return
        run, (command, advice) = self._run, self._run.repetition()
        self._add_errors()
        self._add_damping_curve()
        run.log()
        title = escape(" - ".join(filter(None, [run.title, run.subject])))
        chosen = [("Method", run.metadata["METHOD"], "")] if "METHOD" in run.metadata else []
        chosen += [
            (name.replace("_", " ").capitalize(), run.in_words(choice), choice.reason)
            for name, choice in run.findings.chosen.items()
        ]
        parts = [
            f'<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><title>{title}</title>',
            f"<style>{STYLE_SHEET}</style></head><body><h1>{title}</h1>",
            *(f'<p class="warning">{escape(run.say(message))}</p>' for message in run.findings.warnings),
            *self._body,
            "<h2>Values used</h2>",
            _table(("Quantity", "Value", "Why"), chosen),
            "".join(f"{escape(note)}<br>" for note in run.findings.notes),
            f"<h2>To repeat this run</h2><pre>{escape(command)}</pre>\n<p>{escape(advice)}</p>" * bool(command),
            "</body></html>",
        ]
        run.write_report("\n".join(parts))

    def _add_errors(self) -> None:
        if errors := self._run.findings.errors:
            self.add_heading(
                "What was treated as error",
                "The fit allows for these. Each size is a standard deviation over the whole survey, or the height of "
                "a blemish, in the input's unit.",
            )
            rows = ((name, f"{size:.3g}", where) for name, (size, where) in errors.items())
            self.add_table(("Error", "Size", "Where"), rows)

    def _add_damping_curve(self) -> None:
        curve = self._run.findings.damping_curve
        if curve is None:
            return
        self.add_heading("The search for λ", "Each map is compared with the one for a fifth of its damping.")
        change = [max(1 - correlation, 1e-16) for correlation in curve.correlations]
        lines = {
            "1 - r": (curve.dampings, change),
            ("chosen"): ([curve.best], [change[curve.dampings.index(curve.best)]]),
        }
        self.add_plot("Change between successive maps", "curve_picture", lines, xscale="log", yscale="log", xlabel="λ")
        self.add_table(
            ("λ", "Correlation r"), ((f"{a:g}", f"{b:.8f}") for a, b in zip(curve.dampings, curve.correlations))
        )


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = ["".join(f"<th>{escape(name)}</th>" for name in header)]
    lines += ["".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in rows]
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"
