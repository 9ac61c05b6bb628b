import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from shots import WEIGHTLESS, collider, floor, play, shoot, solid, volumes, warnings

from aa_admm.solver.admm import Settings, Solver
from aa_admm.solver.mesh.triangles import boundary_faces, components, sides
from aa_admm.solver.simulation import Drive, Simulation, SoftBody
from aa_admm.solver.simulation.bodies.soft_body.embedding import embed
from benchmarks import scenes
from benchmarks.meshes import blocks, box, icosphere, sheet

MODELS = ["COROTATED", "STVK", "NEO_HOOKEAN"]


@pytest.mark.parametrize("algorithm", [None, "XZU", "XZU_Z"])
def test_the_bars_match_the_authors_program(shared_data, algorithm):
    frames, _ = play(
        scenes.bars(shared_data), tolerance=1e-4, settings=Settings(algorithm=algorithm)
    )
    wanted = np.load(shared_data / "beams_reference.npz")["frames"]
    assert np.abs(np.concatenate(frames, axis=1)[1:] - wanted).max() < 1e-5


@pytest.mark.parametrize("generated", [True, False])
def test_the_horse_lands_and_anderson_helps_on_contact(request, generated):
    scene = scenes.horse(None if generated else request.getfixturevalue("shared_data"))
    simulation, needed = scene.simulation(), []
    for step in range(1, 45):
        (nodes,) = simulation.positions
        in_bowl = np.linalg.norm(nodes - (0, -3, 0), axis=1) < 1
        assert (in_bowl | (nodes[:, 1] > -3)).all()
        if step % 4 == 0 and nodes[:, 1].min() < -2.99:
            residuals = []
            for memory in (0, 6):
                problem = simulation.next_problem(scene.duration, scene.drive(step))
                solver = Solver(problem, Settings(memory=memory))
                solver.advance(100)
                residuals.append(solver.history().forward)
            needed.append(np.count_nonzero(residuals[1] > residuals[0][-1]))
        simulation.step(scene.duration, scene.drive(step))
    assert len(needed) >= 2 and max(needed) < 80


@pytest.mark.parametrize("model", MODELS)
def test_a_hanging_bar_lengthens_by_young_and_narrows_by_poisson(model):
    nodes, tetrahedra = blocks(np.ones((2, 2, 20), bool), 0.05)
    bar = SoftBody(
        positions=nodes, triangles=[], tetrahedra=tetrahedra,
        pin_weights=1.0 * (nodes[:, 2] > 0.99), model=model, young=2e6, poisson=0.3, damping=20.0,
    )  # fmt: skip
    (frames,), _ = shoot([bar], tolerance=1e-3)
    strain, middle = 1000 * 9.81 / 2e6 / 2, np.isclose(nodes[:, 2], 0.5)
    assert -frames[-1, nodes[:, 2] == 0, 2].mean() == pytest.approx(strain, rel=0.04)
    assert 1 - frames[-1, middle, 0].std() / nodes[middle, 0].std() == pytest.approx(
        0.3 * strain, rel=0.1
    )


@pytest.mark.parametrize("resolution", [8, 24])
def test_an_embedded_bar_lengthens_alike_at_any_resolution(resolution):
    points, tetrahedra = blocks(np.ones((6, 6, 24), bool), 1 / 24)
    skin = points, boundary_faces(points, tetrahedra)
    top = 1.0 * (points[:, 2] > 0.99)
    bar = solid(skin, pin_weights=top, resolution=resolution, poisson=0.0, damping=20.0)
    (frames,), _ = shoot([bar], steps=12, tolerance=1e-3)
    assert -frames[-1, 0, 2] == pytest.approx(1000 * 9.81 / 2e6, rel=0.05)


@pytest.mark.parametrize("model", MODELS)
def test_a_scrambled_solid_recovers(model):
    rest, tetrahedra = blocks(np.ones((2, 2, 2), bool), 0.1)
    start = rest * (1, 1, -0.3) + 0.02 * np.random.default_rng(0).normal(size=rest.shape)
    cube = SoftBody(
        positions=start, rest=rest, triangles=[], tetrahedra=tetrahedra, model=model, poisson=0.3
    )
    (frames,), _ = shoot([cube], drive=lambda step: WEIGHTLESS)
    assert Rotation.align_vectors(frames[-1] - frames[-1].mean(0), rest - rest.mean(0))[1] < 1e-3


def test_an_embedded_body_starts_from_its_pose_and_follows_its_pins():
    rest, triangles = icosphere(3, 0.2)
    start, top = rest * (1.2, 1, 0.9) + rest[:, [1]] ** 2, rest[:, 2] > 0.15
    ball = solid((start, triangles), rest=rest, pin_weights=1.0 * top)
    (frames,), _ = shoot(
        [ball], steps=12, drive=lambda step: Drive(targets=[rest + np.array([0.02 * step, 0, 0])])
    )
    np.testing.assert_allclose(frames[0], start, atol=1e-12)
    np.testing.assert_allclose(frames[-1, top], rest[top] + (0.24, 0, 0), atol=1e-12)
    np.testing.assert_allclose(frames[-1], rest + np.array([0.24, 0, 0]), atol=0.01)


@pytest.mark.parametrize("bounce", [0, 0.9])
def test_a_ball_rolls_as_theory_says_and_leaves_a_boxs_edge(bounce):
    ball, table = icosphere(4, 0.15, (0, 0, 0.655)), box((-1, -1, 0), (0.6, 1, 0.5))
    tilted = Drive(gravity=(2, 0, -9.81))
    (frames,), reports = shoot(
        [solid(ball, resolution=6, bounce=bounce)],
        [collider(table), floor()],
        60 if bounce else 36,
        lambda step: tilted,
    )
    x, _, z = frames.mean(axis=1).T
    assert (x[20] - 2 * x[12] + x[4]) * 9 == pytest.approx(2 / 1.4, rel=0.1)
    assert (np.diff(x[: np.argmax(z < 0.3)], 2) > 0).all(), "it must not catch on the edge"
    assert z[-1] == pytest.approx(0.155, abs=0.01) and not warnings(reports)
    np.testing.assert_allclose(volumes(frames, ball[1]), volumes(frames, ball[1])[0], rtol=0.02)


@pytest.mark.parametrize("bounce", [0, 1])
def test_a_bar_rings_as_its_time_stepping_predicts(bounce):
    rest, tetrahedra = blocks(np.ones((1, 1, 30), bool), 1 / 30)
    start = rest.copy()
    start[:, 2] += 1e-3 * np.cos(np.pi * rest[:, 2])
    bar = SoftBody(
        positions=start, rest=rest, triangles=[], tetrahedra=tetrahedra,
        young=1e4, poisson=0.0, bounce=bounce,
    )  # fmt: skip
    (frames,), _ = shoot([bar], steps=48, drive=lambda step: WEIGHTLESS, substeps=1)
    ends = frames[:, rest[:, 2] == 0, 2].mean(axis=1)
    # The lowest mode has the frequency pi c / L. Each step multiplies it by a root of the scheme.
    z = 1j * np.pi * np.sqrt(1e4 / 1000) / 24
    root = max(np.roots([3 - 2 * z, -4, 1] if bounce else [1 - z, -1]), key=abs)
    terms = np.linalg.lstsq(np.column_stack([ends[7:-1], ends[6:-2]]), ends[8:], rcond=None)[0]
    assert terms == pytest.approx([2 * root.real, -(abs(root) ** 2)], abs=0.005)


def test_a_lively_ball_rebounds_and_a_dead_one_does_not():
    ball, rebounds = icosphere(3, 0.15, (0, 0, 0.655)), []
    for bounce in (0, 1):
        (frames,), _ = shoot([solid(ball, young=2e5, bounce=bounce)], [floor()], 20)
        rebounds.append(frames[10:, :, 2].mean(axis=1).max() - 0.155)
    assert rebounds[0] < 0.05 and 0.2 < rebounds[1] < 0.5


def test_a_stack_of_stiff_cubes_comes_to_rest():
    points, tetrahedra = blocks(np.ones((3, 3, 3), bool), 0.2 / 3)
    faces = boundary_faces(points, tetrahedra)
    cubes = [(points + np.array([0, 0, 0.01 + 0.22 * level]), faces) for level in range(3)]
    frames, _ = shoot([solid(cube, young=2e6, bounce=0.9) for cube in cubes], [floor()], 72)
    assert np.ptp(frames[2][-24:], axis=0).max() < 5e-4


@pytest.mark.parametrize("model", MODELS)
def test_jelly_that_is_hit_faster_than_its_own_waves_stays_in_one_piece(model):
    ball, (bat, faces) = icosphere(3, 0.15, (0, 0, 0.155)), box((-0.35, -0.5, 0), (-0.25, 0.5, 0.5))
    jelly = solid(ball, resolution=8, model=model, young=2e4, damping=1.0, bounce=0.9)

    def drive(step):
        return Drive(colliders=[bat + np.array([0.33 * min(step, 4), 0, 0]), None])

    (frames,), _ = shoot([jelly], [collider((bat, faces)), floor()], 12, drive)
    assert frames[-1, :, 0].min() > 1.07
    assert np.ptp(frames, axis=1).max() < 1
    assert volumes(frames, ball[1])[-1] == pytest.approx(volumes(frames, ball[1])[0], rel=0.1)


def test_a_plain_cube_keeps_its_volume():
    cube = box((-1, -1, 1), (1, 1, 3))
    (frames,), _ = shoot([solid(cube, resolution=12, young=2e5)], [floor()])
    assert volumes(frames, cube[1]).min() > 0.9 * 8


def test_studying_a_step_leaves_the_simulation_as_it_was():
    def run(study):
        simulation = Simulation([solid(icosphere(2, 0.2, (0, 0, 0.25)))], [floor()], substeps=1)
        for _ in range(6):
            if study:
                Solver(simulation.next_problem(1 / 24)).advance(20)
            simulation.step(1 / 24)
        return simulation.positions[0]

    np.testing.assert_allclose(run(True), run(False), atol=1e-7)


def filled_volume(volume):
    spans = volume.nodes[volume.tetrahedra[:, 1:]] - volume.nodes[volume.tetrahedra[:, :1]]
    return (volume.fill * np.abs(np.linalg.det(spans))).sum() / 6


def pieces(volume):
    links = np.vstack([sides(volume.tetrahedra[:, :3]), volume.tetrahedra[:, 2:]])
    return components(links, len(volume.nodes)).max() + 1


def joined(*meshes):
    (first, own), (second, other) = meshes
    return np.vstack([first, second]), np.vstack([own, other + len(first)])


def messy_balls():
    points, triangles = icosphere(4, 1.0)
    flipped = np.where(np.arange(len(triangles))[:, None] % 3 == 0, triangles[:, ::-1], triangles)
    ball = 4 / 3 * np.pi
    yield pytest.param((points, triangles[:, ::-1]), ball, id="inside out")
    yield pytest.param((points, flipped), ball, id="mixed winding")
    used, bowl = np.unique(triangles[points[triangles, 2].max(axis=1) < 0.9], return_inverse=True)
    yield pytest.param((points[used], bowl.reshape(-1, 3)), ball, id="open")
    soup = points[triangles].reshape(-1, 3), np.arange(triangles.size).reshape(-1, 3)
    yield pytest.param(soup, ball, id="unwelded")
    overlapping = joined((points, triangles), icosphere(4, 1.0, (1, 0, 0)))
    yield pytest.param(overlapping, 2 * ball - 5 / 12 * np.pi, id="self-intersecting")


@pytest.mark.parametrize(("mesh", "wanted"), list(messy_balls()))
def test_any_mesh_gets_one_volume_of_the_right_size(mesh, wanted):
    volume = embed(*mesh, 10)
    np.testing.assert_allclose(volume.weights @ volume.nodes, mesh[0], atol=1e-12)
    assert volume.weights.min() >= 0 and pieces(volume) == 1
    assert filled_volume(volume) == pytest.approx(wanted, rel=0.05)


@pytest.mark.parametrize("gap", [0.1, 0.004])
def test_fingers_in_one_cell_do_not_fuse(gap):
    fingers = joined(box((0, 0, 0), (0.2, 0.2, 1)), box((0.2 + gap, 0, 0), (0.45, 0.2, 1)))
    assert pieces(embed(*fingers, 4)) == 2


def test_a_flat_sheet_becomes_a_thin_slab():
    assert pieces(embed(*sheet(2), 6)) == 1
    (frames,), reports = shoot([solid(sheet(3, 1.0, 0.2))], [floor()], 12)
    assert 0 < frames[-1, :, 2].min() < 0.01 and not warnings(reports)
