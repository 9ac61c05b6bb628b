"""What hangs on edges without a face is held by them, or the report says that it is not."""

from itertools import pairwise

import bpy
import numpy as np
import pytest
from blender_scenes import add_mesh, add_sheet, bake, pin, played, square
from prop_scenes import attach

POINTS, FACES = square(5, 0.4)


def add_hung_sheet(preset="cotton", links=1):
    """A level sheet with 30 cm of edges up from each corner. Returns it, and their top vertices."""
    points, edges, tops = list(POINTS), [], []
    for corner in (0, 4, 20, 24):
        chain = [corner, *range(len(points), len(points) + links)]
        points += [POINTS[corner] + (0, 0, 0.3 * (k + 1) / links) for k in range(links)]
        edges += pairwise(chain)
        tops.append(chain[-1])
    return add_mesh("Sign", points, FACES, preset, edges), tops


@pytest.mark.parametrize("links", [1, 8])
@pytest.mark.parametrize("hold", ["pins", "soft pins", "attachment"])
def test_cloth_hangs_on_its_loose_edges(links, hold):
    obj, tops = add_hung_sheet(links=links)
    if hold == "attachment":
        attach(obj, add_sheet(2, 1, 0.3, "Ceiling", None), tops)
    else:
        pin(obj, tops, 1 if hold == "pins" else 0.9)
    assert bake(16).warnings == []
    frames = played(obj)
    reach = np.linalg.norm(frames[:, [0, 4, 20, 24]] - frames[0, tops], axis=2)
    assert 0.29 < reach[-1].min() < reach.max() < 0.31
    assert frames[-1, 12, 2] < -0.01


def test_a_piece_hangs_from_another_and_loose_edges_slacken(scene):
    faces = FACES + np.add(FACES, 25).tolist()
    edges = [(corner, corner + 25) for corner in (0, 4, 20, 24)]
    obj = add_mesh("Tiers", [*POINTS, *(POINTS - (0, 0, 0.3))], faces, "cotton", edges)
    pin(obj, range(25))
    bake(12)
    assert played(obj)[:, 25, 2].min() > -0.305
    scene.gravity.z = 9.81
    bake(5)
    assert played(obj)[-1, 25, 2] > -0.25


def test_edges_that_lead_to_no_face_stay_and_a_pinned_stray_vertex_is_no_fault():
    obj = add_mesh("Sheet", [*POINTS, (2, 0, 0), (3, 0, 0)], FACES, "cotton", [(25, 26)])
    pin(obj, [0, 4, 25])
    assert bake(4).warnings == []
    assert played(obj)[-1, 26] == pytest.approx((3, 0, 0))


@pytest.mark.parametrize("hold", ["pin group", "attachment to Ceiling"])
def test_a_soft_body_says_that_edges_outside_it_hold_nothing(hold):
    obj, tops = add_hung_sheet("jelly")
    if hold == "pin group":
        pin(obj, [0, *tops])
    else:
        attach(obj, add_sheet(2, 1, 0.3, "Ceiling", None), tops)
    assert f"The {hold} of Sign holds nothing at the loose vertices 25, 26" in bake(2).warnings[0]


@pytest.mark.parametrize("preset", ["cotton", "jelly", "rope"])
def test_pins_on_a_stray_vertex_alone_are_named(preset):
    faces, edges = ([], [(0, 1), (1, 2)]) if preset == "rope" else (FACES, [])
    pin(add_mesh("Thing", [*POINTS, (2, 0, 0)], faces, preset, edges), [25])
    assert "pin group of Thing holds nothing at the loose vertices 25" in bake(2).warnings[0]
    assert bpy.context.scene.aa_admm.report.figures["last_frame"] == 2
