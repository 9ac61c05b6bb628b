"""Random sequences of what users do, on real Blender.

After every action there is no traceback, the sidebar draws, what belongs to the user is intact, and
what plays is the last bake. Each seed runs ten sequences, so `--seeds 0:200` runs 2,000.

A new operator needs one function under `@action` in simulating.py, shaping.py or tailoring.py.
"""

import random
import sys

import bpy
import pytest
from addon.sequences import buttons, shaping, simulating, tailoring  # noqa: F401
from addon.sequences.session import ACTIONS, Session

KINDS = [*["simulation"] * 7, *["shape"] * 2, "both"]
ACTIONS_EACH = 14
# These keep no state in a scene that another action reads, or they need a window.
LEFT_OUT = {
    *("save_preset", "remove_preset", "import_preset", "export_preset", "add_example"),
    *("compare", "deblur", "recover_wavefront", "geodesic_distance", "enlarge_plot", "stop"),
}


def test_every_operator_takes_part():
    pressed = {name for each in ACTIONS.values() for name in each.presses}
    assert pressed | LEFT_OUT == set(dir(bpy.ops.aa_admm))


@pytest.mark.parametrize("place", range(len(KINDS)))
def test_no_order_of_actions_breaks_it(random_seed, place, tmp_path, monkeypatch):
    session = Session(random.Random(f"{random_seed} {place}"), KINDS[place], tmp_path)
    # Blender only prints an error in a handler or in a property's update.
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: errors.append(error))
    buttons.step_by_step(monkeypatch)
    simulating.watch_bakes(session, monkeypatch)

    if session.kind != "shape":
        simulating.add_bodies(session)
    if session.kind != "simulation":
        shaping.add_surface(session)
    session.mark_step()
    if session.rng.random() < 0.6:
        session.do("solve" if session.kind == "shape" else "bake")
    for _ in range(ACTIONS_EACH):
        session.act()
        if errors:
            raise errors[0]
    if session.kind != "shape" and session.rng.random() < 0.5:
        simulating.end_with_a_fresh_bake(session)
    assert errors == []
