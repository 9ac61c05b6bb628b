"""Dents, creases, folds and tears, against what their settings say."""

from dataclasses import replace

import numpy as np
import pytest
from shots import WEIGHTLESS, cloth, collider, crossed, shoot, volumes, warnings

from aa_admm.solver import InputError
from aa_admm.solver.mesh.triangles import boundary_faces, components
from aa_admm.solver.simulation import Attachment, Drive, Rope, Simulation, SoftBody
from benchmarks.meshes import blocks, icosphere


def strip(columns, rows, spacing):
    """Points, triangles and their quads. A row runs along x."""
    points = spacing * np.array([(x, y, 0.0) for y in range(rows) for x in range(columns)])
    firsts = np.arange(columns * rows).reshape(rows, columns)[:-1, :-1].reshape(-1, 1)
    quads = firsts + np.array([0, 1, columns + 1, 0, columns + 1, columns])
    return points, quads.reshape(-1, 3), np.arange(len(quads)).repeat(2)


def run(simulation, poses):
    """A weightless frame for each of the `poses` of the pins."""
    return [simulation.step(1 / 24, replace(WEIGHTLESS, targets=[pose])) for pose in poses]


def released(body, poses, frames):
    """Its positions, so many frames after pins have taken it through the `poses` and let go."""
    simulation = Simulation([body])
    run(simulation, poses)
    simulation.change([replace(body, pin_weights=0 * body.pin_weights)])
    run(simulation, [None] * frames)
    return simulation.positions[0]


def whole_mesh(simulation):
    return np.vstack([simulation.positions[0], simulation.copies[0]]), simulation.tears[0].corners


def piece_sizes(simulation):
    points, corners = whole_mesh(simulation)
    labels = components(np.vstack([corners[:, :2], corners[:, -2:]]), len(points))
    return sorted(np.bincount(labels[corners[:, 0]]).tolist())


@pytest.mark.parametrize(
    ("model", "stretch", "kept"),
    [
        ("NEO_HOOKEAN", 1.04, 1.0),
        ("NEO_HOOKEAN", 1.5, 1.5 / np.exp(0.05)),
        ("STVK", 0.7, 0.7 * np.exp(0.05)),
    ],
)
def test_a_bar_keeps_the_strain_beyond_its_yield_and_its_volume(model, stretch, kept):
    nodes, tetrahedra = blocks(np.ones((2, 2, 2), bool), 0.05)
    bar = SoftBody(
        positions=nodes, triangles=[], tetrahedra=tetrahedra, pin_weights=np.ones(len(nodes)),
        model=model, young=1e5, yield_strain=0.05, damping=20.0,
    )  # fmt: skip
    end = released(
        bar, [nodes * (s**-0.5, s**-0.5, s) for s in [*np.linspace(1, stretch, 5), stretch]], 8
    )
    top, bottom = (end[nodes[:, 2] == z].mean(axis=0) for z in (0.1, 0))
    assert np.linalg.norm(top - bottom) / 0.1 == pytest.approx(kept, rel=0.005)
    assert volumes(end[None], boundary_faces(nodes, tetrahedra)) == pytest.approx(1e-3, rel=0.005)


@pytest.mark.parametrize(
    ("columns", "turn", "radius"),
    [(13, 0, 0.05), (25, 0, 0.05), (13, 0.8, 0.05), (13, -0.4, 0.05), (13, 0, 0.12)],
)
def test_a_sheet_rolled_up_keeps_the_curvature_beyond_its_crease_radius(columns, turn, radius):
    points, triangles, _ = strip(columns, columns, 0.1 / (columns - 1))
    along, across = (
        np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]) @ points.T[:2]
    )

    def rolled(curvature):
        angles = curvature * along
        return np.column_stack(
            [np.sin(angles) / curvature, across, (1 - np.cos(angles)) / curvature]
        )

    sheet = cloth(
        (rolled(1e-3), triangles), pin_weights=np.full(len(points), 0.998), crease_radius=0.1,
        bending=1e-3, stiffness=5000.0, density=1.0, damping=30.0, air_drag=0.0,
    )  # fmt: skip
    end = released(sheet, [rolled(share / radius) for share in (0.25, 0.5, 0.75, 1, 1, 1)], 12)
    flat = end - end.mean(axis=0)
    height = flat @ np.linalg.svd(flat, full_matrices=False)[2][2]
    curvature = abs(2 * np.polyfit(along, height, 2)[0])
    assert curvature == pytest.approx(max(1 / radius - 10, 0), abs=1.0)


def test_marked_edges_rest_as_ridges_and_valleys():
    points, triangles, _ = strip(7, 2, 0.02)
    folds = np.array([[2, 9], [11, 4]])
    sheet = cloth(
        (points, triangles), folds=folds, fold_shares=[1, -0.5], fold_angle=np.radians(120),
        bending=1e-3, damping=20.0, air_drag=0.0,
    )  # fmt: skip
    (frames,), _ = shoot([sheet], steps=24, drive=lambda step: WEIGHTLESS)
    spans = np.diff(frames[-1, :7], axis=0)
    turns = np.degrees(np.diff(np.unwrap(np.arctan2(spans[:, 2], spans[:, 0]))))
    assert turns == pytest.approx([0, -120, 0, 60, 0], abs=2)


def pulled(stretch, frames=6, notch=False, **options):
    """A square whose two ends are drawn apart, and the reports."""
    points, triangles, faces = strip(9, 9, 0.05)
    if notch:
        triangles, faces = triangles[faces != 5], faces[faces != 5]
    sheet = cloth(
        (points, triangles), faces=faces, pin_weights=1.0 * (abs(points[:, 0] - 0.2) > 0.19),
        **{"tear_strain": 0.1, "self_collision": True, **options},
    )  # fmt: skip
    simulation = Simulation([sheet])
    return simulation, [points * (s, 1, 1) for s in np.linspace(1, stretch, frames + 1)[1:]]


def test_cloth_holds_under_its_tear_strain_without_a_warning():
    simulation, poses = pulled(1.07)
    assert not warnings(run(simulation, poses))
    assert simulation.tears == [None]


def test_a_tear_runs_from_a_notch_along_the_threads_and_nothing_crosses():
    simulation, poses = pulled(1.2, notch=True, threads=True)
    for pose in poses:
        run(simulation, [pose])
        assert not (simulation.tears[0] and crossed(whole_mesh(simulation)))
    columns = simulation.tears[0].origins(81)[81:] % 9
    assert len(piece_sizes(simulation)) == 2
    assert set(columns) in ({5}, {6})


def test_cloth_tears_where_it_is_painted_weak():
    weak = np.where(np.arange(81) % 9 == 3, 0.01, 1.0)
    simulation, poses = pulled(1.07, tear_scale=weak)
    run(simulation, poses)
    assert len(piece_sizes(simulation)) == 2
    assert set(simulation.tears[0].origins(81)[81:] % 9) <= {2, 3, 4}


def test_a_saved_state_goes_on_tearing_and_creasing_bit_for_bit():
    first, poses = pulled(1.12, notch=True, crease_radius=5.0)
    poses = [pose + (0, 0, 0.2) * pose[:, :1] ** 2 * k / 5 for k, pose in enumerate(poses)]
    while not first.tears[0]:
        run(first, [poses.pop(0)])
    saved = first.save()
    assert "0/damage/0/creases" in saved and poses
    second, _ = pulled(1, notch=True, crease_radius=5.0)
    second.restore(saved)
    dropped = second.advance(1 / 24, Drive(targets=[2 * poses[0]]))
    for _ in range(100):
        next(dropped, None) if second.tears[0].parents.size == first.tears[0].parents.size else None
    dropped.close()
    for simulation in (first, second):
        run(simulation, poses)
    assert np.array_equal(whole_mesh(first)[0], whole_mesh(second)[0])

    saved["0/damage/0/corners"] = saved["0/damage/0/corners"] + 1
    with pytest.raises(InputError, match="damaged"):
        second.restore(saved)


def test_a_balloon_bursts_and_loses_its_air():
    points, triangles = icosphere(2, 0.2)
    balloon = cloth((points, triangles), pressure=2e4, sealed=True, tear_strain=0.1, damping=5.0)
    simulation = Simulation([balloon])
    run(simulation, [None] * 6)
    assert simulation.tears[0] and simulation.strain[0].max() < 0.05


@pytest.mark.parametrize(("tension", "rips"), [(7.0, False), (14.0, True)])
def test_a_seam_rips_at_its_strength(tension, rips):
    points, triangles, _ = strip(5, 3, 0.05)
    points = points[:, [0, 2, 1]]
    both = np.vstack([points, points - (0, 0, 0.1)]), np.vstack([triangles, triangles + 15])
    hanging = cloth(
        both, seams=np.column_stack([np.arange(5), np.arange(25, 30)]), seam_strength=10.0,
        pin_weights=1.0 * (both[0][:, 2] > 0.09), density=1.0, stiffness=2000.0, sewing_time=0.0,
        damping=20.0,
    )  # fmt: skip
    pull = tension / 0.1
    (frames,), _ = shoot(
        [hanging], steps=12, drive=lambda k: Drive(gravity=(0, 0, -pull * min(k / 8, 1)))
    )
    assert (frames[-1, 25:, 2] < -0.05).all() if rips else (frames[-1, 25:, 2] > -0.01).all()


@pytest.mark.parametrize(("stretch", "pieces"), [(1.08, None), (1.3, 2)])
def test_a_rope_snaps_once_and_keeps_its_length(stretch, pieces):
    points = np.linspace((0, 0, 0), (1, 0, 0), 11)
    edges = np.column_stack([np.arange(10), np.arange(1, 11)])
    pins = 1.0 * np.isin(np.arange(11), (0, 10))
    rope = Rope(
        positions=points, edges=edges, pin_weights=pins, tear_strain=0.1, self_collision=True
    )
    simulation = Simulation([rope])
    run(simulation, [points * s for s in np.linspace(1, stretch, 6)])
    assert (simulation.tears[0] and len(piece_sizes(simulation))) == pieces
    if pieces:
        ends = np.take(*whole_mesh(simulation), axis=0)
        assert np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).sum() == pytest.approx(1, abs=0.02)


def test_an_attachment_peels_off_stitch_by_stitch():
    points, triangles, _ = strip(9, 3, 0.05)
    rail = collider((points[[0, 8, 26]] + (0, 0, 0.005), [[0, 1, 2]]), name="rail")
    tie = Attachment(target="rail", vertices=range(9), breaking_force=9.0, rips=True)
    sheet = cloth((points, triangles), pin_weights=1.0 * (np.arange(27) == 18), attachments=[tie])
    simulation, held, broken = Simulation([sheet], [rail], contact=False), [], []
    for depth in np.linspace(0.0, 0.8, 12):
        broken += run(simulation, [points - (-depth / 2, 0, depth)])[0].broken
        held.append(np.linalg.norm(simulation.positions[0] - points, axis=1)[:9] < 0.002)
        simulation.restore(simulation.save())
    counts = np.sum(held, axis=1)
    assert counts[0] == 9 and counts[-1] == 0 and len(set(counts)) > 4
    assert (np.diff(np.array(held, int), axis=1) >= 0).all()
    assert broken == ["attachment of mesh to rail"]
