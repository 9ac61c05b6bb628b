"""The solver's options, which few people need to change."""

from typing import TYPE_CHECKING, Any

from ....solver.settings import Choice, Setting

if TYPE_CHECKING:
    from ....solver.admm import Settings

SOLVER = {
    "algorithm": Setting(
        "Algorithm",
        "The form of ADMM",
        "AUTO",
        choices=(
            Choice("AUTO", "Automatic", "The fastest algorithm that is valid for the job", 0),
            Choice("XZU", "x-z-u", "Update x first and accelerate z and u together", 1),
            Choice("ZXU", "z-x-u", "Update z first and accelerate x and u together", 2),
            Choice("XZU_Z", "x-z-u, z alone", "Update x first and accelerate only z", 3),
            Choice("ZXU_U", "z-x-u, u alone", "Update z first and accelerate only u", 4),
            Choice(
                "DOUGLAS_RACHFORD", "Douglas-Rachford", "Accelerate the Douglas-Rachford form", 5
            ),
        ),
    ),
    "memory": Setting(
        "Memory",
        "Earlier iterations that Anderson acceleration combines; 0 is plain ADMM",
        6,
        limits=(0, 30),
    ),
    "max_iterations": Setting(
        "Iteration Cap",
        "The most iterations in a solve or a time step; 0 chooses automatically",
        0,
        limits=(0, 1_000_000),
    ),
}


def solver_settings(options: Any) -> "Settings":
    """`options` has the names in `SOLVER` as attributes, as `obj.aa_admm.solver` has."""
    from ....solver.admm import Settings

    return Settings(
        algorithm=None if options.algorithm == "AUTO" else options.algorithm,
        memory=options.memory,
        max_iterations=options.max_iterations or None,
    )
