"""What the user is told of the bodies: those that were taken as remanent, and those that the data cannot decide."""

from __future__ import annotations

from ...bodies import Body
from ...findings import Findings
from ...job import Options
from ...survey.grid import Survey
from .outlines import named

NAMED_BODIES = 5
NOTABLE_POWER_SHARE = 0.2  # Bodies with more of the map's squared slope are worth a warning.
SETTLING = (
    "If you know the rocks to be remanent, outline them in KNOWN_BODIES, or change their status in BODIES and give "
    "that."
)


def report_bodies(bodies: list[Body], survey: Survey, options: Options, seeks: bool) -> Findings:
    """Return the findings on the `bodies`, which come strongest first. `seeks`: undrawn ones may be remanent."""
    findings = Findings()
    unsought = [body for body in bodies if body.is_remanent and not (seeks or body.drawn)]
    if options.remanence:
        findings.bodies = [body for body in bodies if seeks or body.drawn or body.status == "induced"]
    remanent = [body for body in findings.bodies if body.is_remanent]
    if not options.remanence:
        findings.measure("remanent_bodies", len(unsought), "", "magnetized otherwise, but reduced in one direction")
    else:
        findings.measure("remanent_bodies", len(remanent), "", "each reduced in its own direction")
        findings.notes.append(
            f"Taken as remanent: {_listed(remanent, survey)}. Each is a high on the map, as if magnetized vertically."
            if remanent
            else "No body is clearly magnetized in another direction."
        )
    if unsought and not options.remanence:
        findings.warn(
            f"Remanence: bodies are magnetized far from the direction given, at {_listed(unsought, survey)}. Around "
            "them the map has false lows and tails. Leave REMANENCE at 1, which gives each body its own direction."
        )
    doubtful = [body for body in bodies if body.is_doubtful and not body.drawn]
    tell = findings.warn if sum(body.power for body in doubtful) > NOTABLE_POWER_SHARE else findings.notes.append
    if lows := [body for body in doubtful if body.angle > 90]:
        tell(
            f"Doubtful bodies stay lows, at {_listed(lows, survey)}. A reversed body looks just like a hole in "
            f"magnetic ground. {SETTLING}"
        )
    if highs := [body for body in doubtful if body.angle <= 90 and seeks]:
        tell(
            f"Doubtful bodies keep the field's direction, at {_listed(highs, survey)}. They may be magnetized another "
            f"way, but a dip or a wrong date would look alike. {SETTLING}"
        )
    if unproven := [body.drawn for body in remanent if body.drawn and body.angle < 2 * body.error]:
        findings.notes.append(
            "Some of KNOWN_BODIES are remanent on your word alone, since induced rock explains the data as well: "
            f"{named(unproven)}."
        )
    if overruled := [body.drawn for body in remanent if body.drawn and body.overrules]:
        findings.warn(
            f"The data contradict the direction given for some of KNOWN_BODIES, so it was fitted: {named(overruled)}. "
            "Give the total magnetization, induced plus remanent, and check the outline."
        )
    return findings


def _listed(bodies: list[Body], survey: Survey) -> str:
    first, more = bodies[:NAMED_BODIES], len(bodies) - NAMED_BODIES
    places = [f"{survey.place(body.row, body.column)} ({body.angle:.0f}° from the field)" for body in first]
    return "; ".join([*places, f"and {more:,} more places"] if more > 0 else places)
