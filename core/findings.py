"""What a run chose and measured, and what the user should know."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from .bodies import Body


@dataclass(frozen=True)
class DampingCurve:
    """`correlations[i]` compares the maps for `dampings[i]` and for a fifth of it."""

    dampings: tuple[float, ...]
    correlations: tuple[float, ...]
    best: float


@dataclass(frozen=True)
class Choice:
    value: float
    unit: str
    reason: str


@dataclass
class Findings:
    """What a run chose and measured, and what the user should know.

    Args:
        chosen: By name, such as "depth": a `value`, its `unit` and the `reason` for it.
        notes: Lines for a log.
        warnings: What bears on whether the result can be trusted.
        damping_curve: The search for λ, where there was one.
        bodies: With remanence, those whose direction was fitted, strongest first.
    """

    chosen: dict[str, Choice] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    damping_curve: DampingCurve | None = None
    bodies: list[Body] = field(default_factory=list)

    def record(self, name: str, value: float, unit: str, reason: str) -> float:
        self.chosen[name] = Choice(float(value), unit, reason)
        return float(value)

    def choose(self, name: str, given: float | None, automatic: float, unit: str, reason: str) -> float:
        """The user's value if there is one, else the automatic one."""
        if given is None:
            return self.record(name, automatic, unit, reason)
        return self.record(name, given, unit, "given")

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def warn_all(self, messages: Iterable[str]) -> None:
        for message in messages:
            self.warn(message)

    def include(self, other: Findings, prefix: str = "") -> None:
        """Add another step's findings. A value that differs from one of the same name here is named `prefix` + name."""
        for name, choice in other.chosen.items():
            self.chosen[name if self.chosen.get(name, choice) == choice else prefix + name] = choice
        self.notes += other.notes
        self.bodies += other.bodies
        self.warn_all(other.warnings)
        if other.damping_curve and not (prefix and self.damping_curve):
            self.damping_curve = other.damping_curve
