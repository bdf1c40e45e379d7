"""A magnitude's steps, as lines for a terminal."""

from collections.abc import Sequence

from recorder_sync.magnitude.engine.compute import Result
from recorder_sync.magnitude.engine.explain import Explanation, Step
from recorder_sync.output.text.readings import scale_line


def explanations_lines(explained: Sequence[tuple[Result, Explanation]], one_reading: bool) -> list[str]:
    """Each explanation, with an empty line between them."""
    lines_of = _one_reading_lines if one_reading else _station_lines
    return [line for result, found in explained for line in ("", *lines_of(result, found))][1:]


def _station_lines(result: Result, found: Explanation) -> list[str]:
    return [f"Event {found.event}, station {found.station}", scale_line(result), *_step_lines(found.steps)]


def _one_reading_lines(result: Result, found: Explanation) -> list[str]:
    """The magnitude of a reading that was given on the command line, and then its steps."""
    scale, size = result.scale, f"no {result.scale.label}"
    if result.averages.count[0]:
        size = f"{scale.label} {result.averages.magnitude[0]:.2f}" + (
            ", extrapolated" if result.extrapolated[0] else ""
        )
    lines = [f"{size} ({scale.name}; {scale.citation})", *_step_lines(found.steps)]
    if scale.formula == "moment" and result.averages.count[0]:
        _, energy_j = result.moment_and_energy()
        lines.append(f"  energy {energy_j[0]:.3g} J")
    return lines


def _step_lines(steps: Sequence[Step]) -> list[str]:
    def number(step: Step) -> str:
        assert step.value is not None
        return f"{step.value:.6g}" if step.unit or step.is_given else f"{step.value + 0.0:.3f}"

    width = min(max((len(step.step) for step in steps if step.value is not None), default=0), 72)
    return [
        step.step if step.value is None else f"{step.step:{width}}  {number(step)} {step.unit}".rstrip()
        for step in steps
    ]
