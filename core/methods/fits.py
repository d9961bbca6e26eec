"""Which maps can share a fit, and which need several fits, one after another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Callable

from ..findings import Findings
from ..job import Job, Method, Outcome, Output
from ..progress import nth_span, span
from ..survey.grid import Survey
from ..survey.observations import observe
from ..transformations import Transformation


def apply_method(method: Method, job: Job, share_damping: bool) -> Outcome:
    """Make all the job's maps, and return the first fit's outcome with the findings of every fit.

    Where a later fit chose another value than the first, its name begins with `fit_2_`, and so on.
    """
    searches = "search" in method.supports and job.options.damping is None and not share_damping
    findings, parts = Findings(), _split(job, lambda output: searches or bool(_stages(method, job, output)))
    outcomes = []
    for index, part in enumerate(parts):
        with nth_span(index, len(parts)):
            stages = _stages(method, part, part.maps[0])
            outcomes.append(_apply_in_stages(method, part, stages) if stages else method.apply(part))
            findings.include(outcomes[-1].findings, f"fit_{index + 1}_")
    return replace(outcomes[0], findings=findings)


def _split(job: Job, needs_own_fit: Callable[[Output], bool]) -> list[Job]:
    """One job for each fit: those of dipoles, then those of monopoles. The first also predicts the data."""
    parts: list[Job] = []
    for magnetic in (True, False):
        maps = [output for output in job.maps if output.transformation.magnetic == magnetic]
        shared = tuple(output for output in maps if not needs_own_fit(output))
        for group in filter(None, [shared, *((output,) for output in maps if output not in shared)]):
            outputs = group if parts else (*group, *job.predicted)
            parts.append(replace(job, observations=replace(job.observations, magnetic=magnetic), outputs=outputs))
    return parts


def _stages(method: Method, job: Job, output: Output) -> Sequence[Transformation]:
    stages = output.transformation.stages
    return stages(job.observations.survey.site) if method.in_space and stages else ()


def _apply_in_stages(method: Method, job: Job, stages: Sequence[Transformation]) -> Outcome:
    """Make the job's one map. Each stage's result lies at the lowest sensor, and is the next stage's data."""
    (wanted,), stage, later = job.maps, stages[0], stages[1:]
    store = job.workspace.zeros(job.observations.shape) if later else None
    first = replace(
        job,
        observations=replace(job.observations, magnetic=stage.magnetic),
        outputs=(Output(stage, wanted.sink if store is None else store), *job.predicted),
    )
    with span(0, 1 / len(stages)):
        outcome = method.apply(first)
    if store is not None:
        with span(1 / len(stages), 1):
            rest = Job(
                observe(Survey(store, job.observations.survey.site), later[0].magnetic),
                (wanted,),
                replace(job.options, trim_edges=False),
                job.workspace,
            )
            second = _apply_in_stages(method, rest, later).findings
            outcome.findings.chosen["monopole_damping"] = second.chosen["damping"]
    return outcome
