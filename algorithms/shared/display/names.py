"""Layers' names that tell one run from another."""

from __future__ import annotations

import json
import secrets
from collections.abc import Mapping
from itertools import count

from qgis.core import QgsMapLayer, QgsProject

from ..text import tr
from .tree import PLACED

# On a result: its name without any suffix, the settings of its run as JSON, and that run's id.
TITLE = "eqlayer/title"
SETTINGS = "eqlayer/settings"
RUN = "eqlayer/run"
ENTRY = ""  # The key of the entry's id among the settings.
MAX_NAMED_SETTINGS = 2


class RunName:
    """What is added to the titles of one run's layers, where an earlier run has taken them.

    settings: what the user gave, in words, by each parameter's label.
    """

    def __init__(self, entry: str, settings: Mapping[str, str]) -> None:
        self.id, self.titles, self._settings = secrets.token_hex(8), set[str](), {ENTRY: entry, **settings}
        self.sources: set[str] = set()
        self._suffix: str | None = None

    def give_to(self, layer: QgsMapLayer, title: str, project: QgsProject) -> str:
        """Name one of the run's layers, and return the suffix that all of them get."""
        if self._suffix is None:
            self._suffix = self._first_free([one for one in project.mapLayers().values() if self._is_rival(one)])
        layer.setName(title + self._suffix)
        for key, value in ((TITLE, title), (SETTINGS, json.dumps(self._settings)), (RUN, self.id)):
            layer.setCustomProperty(key, value)
        return self._suffix

    def _is_rival(self, other: QgsMapLayer) -> bool:
        """A layer of a file that this run wrote is its own, whichever run first loaded it."""
        is_result = other.customProperty(TITLE) or other.customProperty(PLACED)
        is_own = not self.sources.isdisjoint((other.source(), other.id()))
        return bool(is_result) and not is_own and other.customProperty(TITLE, other.name()) in self.titles

    def _first_free(self, rivals: list[QgsMapLayer]) -> str:
        if not rivals:
            return ""
        # Against the earliest run of the same entry.
        earlier = (json.loads(rival.customProperty(SETTINGS, "{}")) for rival in sorted(rivals, key=_name_length))
        theirs = next((one for one in earlier if one.get(ENTRY) == self._settings[ENTRY]), self._settings)
        changes = [words for label, words in self._settings.items() if theirs.get(label) != words]
        changes += [tr("{label} unset").format(label=label) for label in theirs if label not in self._settings]
        del changes[MAX_NAMED_SETTINGS:]
        taken = {rival.name()[len(rival.customProperty(TITLE, rival.name())) :] for rival in rivals}
        numbered = ([*changes, tr("run {number}").format(number=number)] for number in count(2))
        suffixes = (f" [{', '.join(words)}]" for group in ([changes] * bool(changes), numbered) for words in group)
        return next(suffix for suffix in suffixes if suffix not in taken)


def _name_length(layer: QgsMapLayer) -> int:
    return len(layer.name())
