"""What a step does to end sooner."""

from dataclasses import replace

import numpy as np
import pytest
from shots import crossed, play, stretches, warnings

from aa_admm.solver.simulation.bodies.cloth.membrane import Membrane, Sheet
from aa_admm.solver.simulation.bodies.cloth.pattern import Pattern
from aa_admm.solver.simulation.contact import Collisions, Obstacle, Strengths
from aa_admm.solver.simulation.step import stepper
from aa_admm.solver.simulation.step.penalties import Penalties
from benchmarks import scenes
from benchmarks.meshes import sheet

POINTS, FACES = sheet(21)
MASSES = np.random.default_rng(0).uniform(1, 2, len(POINTS))


def polished(points):
    """Whether it could bring them within 1% of stretch, and 0.1% more."""
    membrane = Membrane(Pattern.of(POINTS, FACES), 1.0, (0.0, 1.01))
    over = membrane.error(membrane.values(points)) > 1e-3
    return membrane.polish(points, 1 / MASSES, over, np.full(len(FACES), 1e-3))


def test_a_local_error_is_mended_locally_and_keeps_momentum():
    bumped = POINTS.copy()
    bumped[220] += 0.001, 0.0015, 0.008
    points = bumped.copy()
    assert stretches(np.array([POINTS, points]), FACES).max() > 1.04
    assert polished(points)
    assert stretches(np.array([POINTS, points]), FACES).max() <= 1.011
    assert np.count_nonzero((points != bumped).any(axis=1)) < 30
    assert MASSES @ points == pytest.approx(MASSES @ bumped, abs=1e-12)


def test_it_gives_up_on_an_error_that_is_everywhere():
    assert not polished(1.05 * POINTS)


def test_it_ends_steps_sooner_and_no_further_from_their_solution(monkeypatch):
    scene = replace(scenes.curtain(17), steps=12)
    (frames,), reports = play(scene)
    monkeypatch.setattr(Sheet, "polish", lambda *arguments: False)
    (plain,), slower = play(scene)
    (exact,), _ = play(scene, tolerance=1e-4)
    assert sum(each.iterations for each in reports) < sum(each.iterations for each in slower)
    assert np.linalg.norm(frames - exact) < 1.5 * np.linalg.norm(plain - exact)
    assert not warnings(reports)


def test_a_broken_contact_is_parted_locally_and_keeps_momentum():
    lower = Obstacle(points=POINTS, triangles=FACES, thickness=0.002, friction=0.3, masses=MASSES)
    upper = replace(lower, points=POINTS + np.array([0.01, 0.02, 0.004]), number=1)
    collisions = Collisions([lower, upper], np.zeros(0, np.int64))
    start, state = collisions.first_state(np.zeros(3))
    collisions.begin(state, start, Strengths(*np.ones((5, len(start)))))
    collisions.advance(start)
    bumped, masses = start.copy(), np.tile(MASSES, 2)
    bumped[220, 2] += 0.005
    assert crossed((bumped[: len(POINTS)], FACES), (bumped[len(POINTS) :], FACES))
    parted = collisions.parted(bumped, collisions.depths(bumped) > 0.5, 1 / masses)
    assert not crossed((parted[: len(POINTS)], FACES), (parted[len(POINTS) :], FACES))
    assert np.count_nonzero((parted != bumped).any(axis=1)) < 30
    assert masses @ parted == pytest.approx(masses @ bumped, abs=1e-12)


def test_calm_steps_look_for_contacts_less_often_and_end_alike(monkeypatch):
    scene, looks = replace(scenes.drape(33), steps=60), []
    advance = Collisions.advance
    monkeypatch.setattr(Collisions, "advance", lambda *given: looks.append(advance(*given)))
    (frames,), reports = play(scene)
    fewer = len(looks)
    monkeypatch.setattr(stepper, "CALM", 0)
    (watchful,), _ = play(scene)
    assert fewer < 0.95 * (len(looks) - fewer)
    assert frames[-1].mean(axis=0) == pytest.approx(watchful[-1].mean(axis=0), abs=0.01)
    assert not warnings(reports)


def test_the_forces_of_the_last_step_save_iterations(monkeypatch):
    scene = scenes.curtain(33)
    _, reports = play(scene)
    monkeypatch.setattr(Penalties, "warm_start", lambda *arguments: {})
    _, cold = play(scene)
    assert sum(each.iterations for each in reports) < 0.9 * sum(each.iterations for each in cold)
