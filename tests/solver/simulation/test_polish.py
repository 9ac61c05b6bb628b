from dataclasses import replace

import numpy as np
import pytest
from shots import play, stretches, warnings

from aa_admm.solver.simulation.bodies.cloth.membrane import Membrane, Sheet
from aa_admm.solver.simulation.bodies.cloth.pattern import Pattern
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
