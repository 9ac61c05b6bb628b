"""The settings of Find Form. Needs no Blender."""

from ....solver.settings import settings_in
from ....solver.shape import FormOptions

FORM = settings_in(FormOptions)
