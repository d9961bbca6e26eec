"""What the user is told: the numbers that a run chose and measured, its notes, and its warnings.

No step computes with them. Steps hand their results on as return values, such as `job.Outcome`.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from .bodies import Body

DATA_UNIT = "in the data's unit"  # Stands for the unit of the survey's values, which only the caller knows.


@dataclass(frozen=True)
class DampingCurve:
    """`correlations[i]` compares the maps for `dampings[i]` and for a fifth of it."""

    dampings: tuple[float, ...]
    correlations: tuple[float, ...]
    best: float


@dataclass(frozen=True)
class Finding:
    """One number that the user is told, and why it has that value. A measured one is no setting of the run."""

    value: float
    unit: str
    reason: str
    is_measured: bool = False


@dataclass
class Findings:
    """What a run chose and measured, and what the user should know.

    Args:
        chosen: By name, such as "depth": a `value`, its `unit` and the `reason` for it.
        notes: Lines for a log.
        warnings: What bears on whether the result can be trusted.
        damping_curve: The search for λ, where there was one.
        bodies: With remanence, those whose direction was fitted, strongest first.
        errors: What was treated as an error of the survey, by name: its size in the data's unit, and where it lies.
    """

    chosen: dict[str, Finding] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    damping_curve: DampingCurve | None = None
    bodies: list[Body] = field(default_factory=list)
    errors: dict[str, tuple[float, str]] = field(default_factory=dict)

    def record(self, name: str, value: float, unit: str, reason: str) -> float:
        """Tell of a value that the run uses, and return it."""
        self.chosen[name] = Finding(float(value), unit, reason)
        return float(value)

    def measure(self, name: str, value: float, unit: str, reason: str) -> float:
        """Tell of a number that was measured on the data or on the result, and return it."""
        self.chosen[name] = Finding(float(value), unit, reason, is_measured=True)
        return float(value)

    @property
    def has_sought_bodies(self) -> bool:
        """The run gave bodies their own directions, so a list with no remanent one means that there is none."""
        return "remanent_bodies" in self.chosen

    def outputs(self) -> dict[str, float]:
        """Return the numbers by their names in results and metadata: NAME if measured, and otherwise NAME_USED."""
        return {name.upper() + ("" if one.is_measured else "_USED"): one.value for name, one in self.chosen.items()}

    def in_words(self, unit: str) -> list[tuple[str, str, str]]:
        """Return each number's name, its value with its unit, and the reason for it. `unit` is the data's, if known."""
        return [
            (
                name.replace("_", " ").capitalize(),
                f"{one.value:.6g} {one.unit}".replace(DATA_UNIT, unit or DATA_UNIT).rstrip(),
                one.reason,
            )
            for name, one in self.chosen.items()
            # A count of none is an output for models, but no news for a reader.
            if one.value or one.unit or not one.is_measured
        ]

    def choose(self, name: str, given: float | None, automatic: float, unit: str, reason: str) -> float:
        """Tell of the user's value if one is `given`, or else of the `automatic` one, and return it."""
        if given is None:
            return self.record(name, automatic, unit, reason)
        return self.record(name, given, unit, "given")

    def warn(self, message: str) -> None:
        """Add a warning, unless it is there already."""
        if message not in self.warnings:
            self.warnings.append(message)

    def warn_all(self, messages: Iterable[str]) -> None:
        """Add each of these warnings that is not there already."""
        for message in messages:
            self.warn(message)

    def include(self, other: Findings, prefix: str = "") -> None:
        """Add another step's findings. A value that differs from one of the same name here is named `prefix` + name."""
        for name, choice in other.chosen.items():
            self.chosen[name if self.chosen.get(name, choice) == choice else prefix + name] = choice
        self.notes += other.notes
        self.bodies += other.bodies
        self.errors.update({name: one for name, one in other.errors.items() if name not in self.errors})
        self.warn_all(other.warnings)
        if other.damping_curve and not (prefix and self.damping_curve):
            self.damping_curve = other.damping_curve
