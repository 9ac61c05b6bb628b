"""The solver's state at the last frame of a scene's bake, from which a later bake goes on."""

import io
import zipfile
from typing import Any

import numpy as np
from bpy.types import Scene

from ...common.access import settings_of

KEY = "saved_state"


def save_state(scene: Scene | None, arrays: dict[str, Any] | None) -> None:
    """Keep the named `arrays` in the scene, in place of any others."""
    settings = settings_of(scene)
    settings.pop(KEY, None)
    if arrays:
        file = io.BytesIO()
        np.savez(file, **arrays)
        settings[KEY] = file.getvalue()


def saved_state(scene: Scene) -> dict[str, Any] | None:
    """None if there is none, as in a file of an older release, or it cannot be read."""
    try:
        with np.load(io.BytesIO(settings_of(scene)[KEY]), allow_pickle=False) as arrays:
            return dict(arrays)
    except (KeyError, TypeError, ValueError, OSError, EOFError, zipfile.BadZipFile):
        return None
