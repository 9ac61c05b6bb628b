"""The Solver panel's options as the solver's `Settings`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ...solver.admm import Settings


def solver_settings(options: Any) -> "Settings":
    """`options` is `obj.aa_admm.solver` or `scene.aa_admm.solver`."""
    from ...solver.admm import Settings

    return Settings(
        algorithm=None if options.algorithm == "AUTO" else options.algorithm,
        memory=options.memory,
        max_iterations=options.max_iterations or None,
    )
