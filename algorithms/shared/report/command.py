"""The `qgis_process` line that repeats a run."""

from __future__ import annotations

import os
import re
import shlex
from typing import Any

from ..given import Given


def command_line(given: Given, outputs: dict[str, Any]) -> str:
    words = ["qgis_process", "run", f"eqlayer:{given.algorithm.name()}", "--"]
    for definition in given.algorithm.parameterDefinitions():
        name = definition.name()
        if not given.has(name):
            continue
        if definition.isDestination():
            text = outputs.get(name) or given.destination(name)
        else:
            text = given.layer_paths.get(name) or _text(given, name, definition)
            if text == str(definition.defaultValue()).lower():
                continue
        words.append(f"{name}={text}")
    return " ".join(map(_quoted, words))


def _text(given: Given, name: str, definition: Any) -> str:
    if definition.type() == "extent" and not isinstance(given.values[name], str):
        return str(definition.valueAsPythonString(given.values[name], given.context)).strip("'")
    return given.text(name) or str(given.values[name])


def _quoted(word: str) -> str:
    if os.name != "nt":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w=:.,/\\-]+", word) else '"{}"'.format(word.replace('"', '""'))
