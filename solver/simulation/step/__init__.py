"""One time step: the problem that docs/time-step.md states, and its solve."""
