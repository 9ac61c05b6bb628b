"""The work on shapes that Blender and the command line share."""

from ...solver import InputError
from ...solver.admm import Settings
from ...solver.shape import Design, Optimisation, Result
from ..common.jobs import Job, Progress, naming


def require_aim(design: Design) -> None:
    if not (design.constraints or design.reference or design.smoothing):
        raise InputError("there is nothing to solve for; choose a preset or add a constraint")


def solving(name: str, design: Design, settings: Settings) -> Job[Result]:
    with naming(name):
        require_aim(design)
        optimisation = Optimisation(design, settings)
        while not optimisation.advance():
            text = f"{name}: step {optimisation.steps:,}"
            yield Progress(max(optimisation.progress, 0.01), text)
        return optimisation.result()
