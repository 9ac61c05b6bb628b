"""ADMM with Anderson acceleration, and the jobs built on it. Arrays in, arrays out; never bpy.

Each job is a subpackage. Importing this package alone loads neither numba nor scipy.
"""

from .cache import compiling
from .errors import InputError
from .kernels.jit import set_threads

__all__ = ["InputError", "compiling", "set_threads"]
