"""The manual as HTML that needs no network. It reads the little of Markdown that the docs use, with Python alone."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html import escape
from pathlib import Path

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff }
body { max-width: 60em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse }
th, td { text-align: left; vertical-align: top; padding: .3em 1em .3em 0; border-bottom: 1px solid #ddd }
pre { background: #f3f3f3; padding: 1em; overflow-x: auto }
img { max-width: 100% }
"""
INLINE = re.compile(
    r"`(?P<code>[^`]+)`|(?P<image>!)?\[(?P<label>[^\]]*)\]\((?P<target>[^)\s]+)\)|\*\*(?P<strong>.+?)\*\*"
    r"|(?<![\w*])\*(?P<emphasis>\w[^*]*)\*",
    re.DOTALL,
)
SEE_ALSO = "See also the [tutorial](tutorial.md), and [how to judge a result](judging-a-result.md)."
ITEM = re.compile(r"^(?:-|\d+\.) ", re.MULTILINE)


def pages(root: Path) -> Iterator[tuple[str, bytes]]:
    """Yield each file of the manual by its name: the docs, their pictures, and a page for each toolbox entry."""
    sources = {path.stem: path.read_text(encoding="utf-8") for path in sorted((root / "docs").glob("*.md"))}
    sources["index"] = (root / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    sources["CHANGELOG"] = (root / "CHANGELOG.md").read_text(encoding="utf-8").replace("](docs/", "](")
    sources.update(_entries(sources["algorithms"]))
    for name, text in sources.items():
        title = escape(text.partition("\n")[0].lstrip("# "))
        head = f'<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>{title}</title><style>{STYLE}</style>'
        yield f"{name}.html", f'{head}\n<nav><a href="index.html">EqLayer</a></nav>\n{to_html(text)}\n'.encode()
    yield from ((f"images/{path.name}", path.read_bytes()) for path in sorted((root / "docs" / "images").iterdir()))


def to_html(text: str) -> str:
    """Return a page's blocks as HTML."""
    blocks = re.findall(r"^```.*?^```|(?:^(?!```)[^\n]*\S[^\n]*\n?)+", text, re.MULTILINE | re.DOTALL)
    return "\n".join(map(_block, blocks))


def anchor(heading: str) -> str:
    """Return the fragment by which Markdown links to a heading."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def _entries(reference: str) -> Iterator[tuple[str, str]]:
    """An entry has a page of its own, since some systems open a local file at its top whatever its fragment.

    The reference describes a shared parameter once, and each page gets it in full.
    """
    sections = {anchor(text.partition("\n")[0]): text for text in reference.split("\n## ")[1:]}
    for text in sections.values():
        shared = re.findall(r"\[(`\w+`)\]\(#([\w-]+)\)", text)
        rows = "".join(re.findall(rf"^\| {name} .*\n", sections[place], re.MULTILINE)[0] for name, place in shared)
        text = re.sub(r"\nAs above: .*\n", rows.replace("\\", r"\\"), text)
        yield re.findall(r"`eqlayer:(\w+)`", text)[0], f"# {text}\n\n{SEE_ALSO}\n"


def _block(block: str) -> str:
    lines = block.strip("\n").split("\n")
    if block.startswith("```"):
        return "<pre>{}</pre>".format(escape("\n".join(lines[1:-1])))
    if block.startswith("    "):
        return "<pre>{}</pre>".format(escape("\n".join(line[4:] for line in lines)))
    if heading := re.match(r"(#+) (.*)", block):
        level = len(heading[1])
        return f'<h{level} id="{anchor(heading[2])}">{_inline(heading[2])}</h{level}>{to_html(block[heading.end() :])}'
    if block.startswith("|"):
        rows = [re.split(r"(?<!\\)\|", line)[1:-1] for line in lines]
        tagged = [("th", rows[0]), *(("td", row) for row in rows[2:])]
        cells = ("".join(f"<{tag}>{_inline(cell.strip())}</{tag}>" for cell in row) for tag, row in tagged)
        return "<table>{}</table>".format("".join(f"<tr>{row}</tr>" for row in cells)).replace("\\|", "|")
    if ITEM.match(block):
        tag = "ul" if block.startswith("-") else "ol"
        return f"<{tag}>{''.join(f'<li>{_inline(item)}</li>' for item in ITEM.split(block)[1:])}</{tag}>"
    return f"<p>{_inline(block)}</p>"


def _inline(text: str) -> str:
    def marked(part: re.Match[str]) -> str:
        if part["code"]:
            return f"<code>{part['code']}</code>"
        if part["strong"] or part["emphasis"]:
            tag = "strong" if part["strong"] else "em"
            return f"<{tag}>{INLINE.sub(marked, part['strong'] or part['emphasis'])}</{tag}>"
        target = re.sub(r"\.md(?=#|$)", ".html", part["target"].replace("../README.md", "index.md"))
        target = f"../{target}" if target == "LICENSE" else target
        if part["image"]:
            return f'<img alt="{part["label"]}" src="{target}">'
        return f'<a href="{target}">{INLINE.sub(marked, part["label"])}</a>'

    return INLINE.sub(marked, escape(text))
