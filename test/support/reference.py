"""The toolbox as text: the algorithm reference, which `make reference` writes."""

from manual import anchor

from eqlayer.api.options import METHOD_HELP
from support import ROOT, api, limits, toolbox

REFERENCE = ROOT / "docs" / "algorithms.md"
API, LIMITS = ROOT / "docs" / "python.md", ROOT / "docs" / "formats-and-limits.md"
INTRODUCTION = """# Algorithm reference

`make reference` writes this page from the code. Lengths are metres on the ground, whatever the CRS. An optional number
left unset is chosen from the data, and 0 is a value. A parameter that several algorithms share is described where it
first appears.
"""


def algorithms():
    return sorted(
        toolbox.PLUGIN.provider.algorithms(),
        key=lambda one: (one.group(), one.displayName()),
    )


def reference():
    parts, described = [INTRODUCTION], {}
    for algorithm in algorithms():
        parts.append(f"## {algorithm.displayName()}\n\n`{algorithm.id()}`, in *{algorithm.group()}*.\n")
        parts += [text + "\n" for text in algorithm.tool.help if text != METHOD_HELP]
        rows = {parameter.name(): _row(parameter) for parameter in algorithm.parameterDefinitions()}
        parts.append(
            "\n".join(
                [
                    "| Parameter | Label | Default | Meaning |",
                    "|---|---|---|---|",
                    *(row for row in rows.values() if row not in described),
                    "",
                ]
            )
        )
        shared = [f"[`{name}`](#{described[row]})" for name, row in rows.items() if row in described]
        parts += [f"As above: {', '.join(shared)}.\n"] * bool(shared)
        parts += [f"Returns {', '.join(f'`{name}`' for name in algorithm.tool.numbers)}.\n"] * bool(
            algorithm.tool.numbers
        )
        described = {**dict.fromkeys(rows.values(), anchor(algorithm.displayName())), **described}
    return "\n".join(parts)


def _row(parameter):
    default, meaning = parameter.defaultValue(), parameter.help()
    if parameter.type() == "enum":
        meaning = "; ".join(f"{index} {option}" for index, option in enumerate(parameter.options()))
    if default is None:
        default = "unset" if parameter.flags() & parameter.Flag.FlagOptional else "required"
    return f"| `{parameter.name()}` | {parameter.description()} | {default} | {meaning} |"


if __name__ == "__main__":
    REFERENCE.write_text(reference(), encoding="utf-8")
    API.write_text(api.page(), encoding="utf-8")
    LIMITS.write_text(limits.up_to_date(LIMITS.read_text(encoding="utf-8")), encoding="utf-8")
    toolbox.leave(0)
