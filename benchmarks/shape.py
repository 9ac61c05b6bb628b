"""Planar faces and wire meshes: the airport and the torso, or generated scenes of their size."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from aa_admm.aa_admm_addon.common.meshes import add_object, read_positions, select_only
from aa_admm.aa_admm_addon.shape.files.obj import read_obj
from aa_admm.solver.admm import Settings
from aa_admm.solver.shape import AngleRange, Design, EqualEdges, Mesh, Optimisation, Planar, analyse

from .timing import PLAIN, Case, Run, enabled

PEER_SECONDS = 20
TOLERANCE = 1e-4
"""In mean edges."""


@dataclass(frozen=True)
class Scene:
    mesh: Mesh
    reference: Mesh
    preset: str

    @property
    def edge(self) -> float:
        return float(self.mesh.edge_lengths().mean())

    def design(self) -> Design:
        """The paper's problem: no guard, and a fairness of 0.1 or none."""
        is_planar = self.preset == "planar_quads"
        return Design(
            mesh=self.mesh,
            reference=self.reference,
            constraints=[Planar()] if is_planar else [EqualEdges(), AngleRange()],
            tolerance=TOLERANCE * self.edge,
            fairness=0.1 * is_planar,
            boundary="FREE",
            guard=False,
        )

    def quality(self, positions: np.ndarray) -> str:
        """In mean edges. The objective is the paper's, whatever was minimised."""
        analysis = analyse(self.design(), positions)
        errors, distances = [f.worst for f in analysis.findings], analysis.distances / self.edge
        if self.preset == "wire_mesh":
            return (
                f"edge {errors[0] / self.edge:.1e}, angle {np.degrees(errors[1]):.3f}°, "
                f"distance {distances.mean():.4f}"
            )
        bends = self.mesh._topology.laplacian @ (positions - self.mesh.positions) / self.edge
        objective = ((distances**2).sum() + 0.1 * (bends**2).sum()) / 2
        return f"warp {errors[0] / self.edge:.1e}, objective {objective:.1f}"


def dome(cells: int, size: float = 1.0) -> Mesh:
    """Quads on a dented dome, whose lines follow neither its curvature nor equal spacing."""
    u, v = size * (np.indices((cells + 1, cells + 1)).reshape(2, -1) * 2 / cells - 1)
    height = np.sqrt(4 - u * u - v * v) + 0.02 * np.sin(3 * u + 2 * v)
    firsts = np.arange(u.size).reshape(cells + 1, -1)[:-1, :-1].reshape(-1, 1)
    return Mesh(
        20 * np.column_stack([u, v, height]), firsts + np.array([0, cells + 1, cells + 2, 1])
    )


def generated(preset: str, cells: int) -> Scene:
    return Scene(dome(cells), dome(3 * cells // 4, 1.2), preset)


def airport(data: Path | None) -> Scene:
    if data is None:
        return generated("planar_quads", 50)
    meshes = (read_obj(data / f"{name}.obj").mesh for name in ("airport", "airport_reference"))
    return Scene(*meshes, "planar_quads")


def torso(data: Path | None) -> Scene:
    if data is None:
        return generated("wire_mesh", 240)
    meshes = (read_obj(data / f"torso_{name}.obj").mesh for name in ("net", "reference"))
    return Scene(*meshes, "wire_mesh")


def _in_blender(scene: Scene) -> bpy.types.Object:
    bpy.ops.wm.read_homefile(use_empty=True)
    # Welding can repeat a corner, on which Make Planar Faces never returns.
    faces = [list(dict.fromkeys(face.tolist())) for face in scene.mesh.faces]
    obj = add_object(bpy.context, "Design", scene.mesh.positions, faces)
    select_only(bpy.context, obj)
    return obj


def ours(scene: Scene, *, memory: int = 6) -> Run:
    """Through the operator, with the preset's defaults."""
    obj = _in_blender(scene)
    with enabled():
        bpy.ops.aa_admm.apply_preset(preset=scene.preset)
        shape, surface = obj.aa_admm.shape, scene.reference
        shape.reference = add_object(bpy.context, "Reference", surface.positions, surface.faces)
        shape.tolerance, shape.boundary = TOLERANCE * scene.edge, "FREE"
        obj.aa_admm.solver.memory = memory
        began = time.perf_counter()
        bpy.ops.aa_admm.solve()
        seconds, figures = time.perf_counter() - began, obj.aa_admm.report.figures
    return Run(seconds, scene.quality(read_positions(obj.data)), figures["iterations"])


def _panelise(size: float, count: int) -> None:
    bpy.ops.aa_admm.panelise(size=size, tolerance=0.002 * size)


def _quadriflow(size: float, count: int) -> None:
    """Blender's remesher, whose quads are not flat until they are solved."""
    source = bpy.context.object
    reference = source.copy()
    reference.data = source.data.copy()
    bpy.context.collection.objects.link(reference)
    status = bpy.ops.object.quadriflow_remesh(
        target_faces=count, use_mesh_symmetry=False, use_preserve_boundary=True
    )
    assert status == {"FINISHED"}, "QuadriFlow refused the surface"
    bpy.ops.aa_admm.apply_preset(preset="planar_quads")
    source.aa_admm.shape.reference = reference
    source.aa_admm.shape.tolerance = 0.002 * size
    bpy.ops.aa_admm.solve()


def panelised(scene: Scene, *, count: int, lay: Callable[[float, int], None] = _panelise) -> Run:
    """Through the operators, in about `count` panels that are flat to 0.002 of their size."""
    surface = scene.reference
    _in_blender(replace(scene, mesh=surface))
    size = float(np.sqrt(np.linalg.norm(surface.area_vectors(), axis=1).sum() / count))
    with enabled():
        began = time.perf_counter()
        lay(size, count)
        seconds = time.perf_counter() - began
        figures = bpy.context.object.aa_admm.report.figures
    quality = (
        f"{len(bpy.context.object.data.polygons):,} panels, "
        f"warp {figures['worst_warp'] / size:.4f}, "
        f"distance up to {figures['largest_distance'] / size:.2f}, "
        f"folds up to {np.degrees(figures['sharpest_fold']):.0f}°"
    )
    return Run(seconds, quality, figures["iterations"])


def at_fixed_penalty(scene: Scene, penalty: float, iterations: int, memory: int) -> Optimisation:
    design = replace(scene.design(), tolerance=1e-14 * scene.edge)
    run = Optimisation(design, Settings(memory=memory, max_iterations=iterations), _penalty=penalty)
    while not run.advance():
        pass
    return run


def per_iteration(scene: Scene) -> Run:
    """A hundred iterations, for how their cost grows with the mesh."""
    history = at_fixed_penalty(scene, 1e3, 100, 6).result().history
    return Run(history.seconds[-1], f"{len(scene.mesh.positions):,} vertices", len(history))


def make_planar_faces(scene: Scene) -> Run:
    """Blender's own tool. It has no reference surface, so only its warp compares."""
    import bmesh  # only importable after bpy

    obj, editing = _in_blender(scene), bmesh.new()
    editing.from_mesh(obj.data)
    began = time.perf_counter()
    bmesh.ops.planar_faces(editing, faces=editing.faces[:], iterations=5000, factor=1.0)
    seconds = time.perf_counter() - began
    editing.to_mesh(obj.data)
    return Run(seconds, scene.quality(read_positions(obj.data)), 5000)


def _time_limited(scene: Scene, solve: Callable[[int], np.ndarray], trial: int) -> Run:
    """As many iterations as a `trial` says will fit in the time limit."""
    began = time.perf_counter()
    solve(trial)
    iterations = max(trial, int(trial * PEER_SECONDS / (time.perf_counter() - began)))
    began = time.perf_counter()
    positions = solve(iterations)
    return Run(time.perf_counter() - began, scene.quality(positions), iterations)


def libigl(scene: Scene) -> Run:
    """It takes only quads and no reference, so it is judged on the quads."""
    import igl

    quads = np.array([face for face in scene.mesh.faces if len(face) == 4])
    used, quads = np.unique(quads, return_inverse=True)
    points, quads = scene.mesh.positions[used], quads.reshape(-1, 4)
    part = replace(scene, mesh=Mesh(points, quads))
    return _time_limited(part, lambda count: igl.planarize_quad_mesh(points, quads, count, 1e-9), 3)


def shapeop(scene: Scene) -> Run:
    """ShapeOp's penalty method, with its vertices tied to their starting places."""
    from compas_shapeop.shapeop import Solver

    def solve(iterations: int) -> np.ndarray:
        solver = Solver()
        solver.points = scene.mesh.positions.tolist()
        for vertex in range(len(scene.mesh.positions)):
            solver.add_closeness_constraint(vertex, 1.0)
        for face in scene.mesh.faces:
            if len(face) > 3:
                solver.add_plane_constraint(face.tolist(), 1e4)
        solver.init()
        solver.solve(iterations)
        return np.array(solver.points)

    return _time_limited(scene, solve, 200)


def _case(
    name: str, make: Callable[[], Scene], solver: str, run: Callable[[Scene], Run], **more: Any
) -> Case:
    return Case(name, solver, lambda: run(make()), **more)


def rows(data: Path | None) -> Iterator[Case]:
    names = ("airport", "torso") if data else ("generated roof", "generated net")
    roof, net = (
        partial(_case, name, partial(make, data))
        for name, make in zip(names, (airport, torso), strict=True)
    )
    for case in (roof, net):
        plain = case(PLAIN, partial(ours, memory=0))
        yield case("ours", ours, variants={PLAIN: plain.run})
    yield roof("Make Planar Faces", make_planar_faces, repeats=1)
    for modules, peer in ((["igl"], libigl), (["compas", "compas_shapeop"], shapeop)):
        if all(map(find_spec, modules)):
            yield roof(peer.__name__, peer, repeats=1)
    for count, repeats in ((10_000, 3), (100_000, 1)):
        run = partial(panelised, count=count)
        yield _case(f"panelise, {count:,}", partial(airport, data), "ours", run, repeats=repeats)
    run = partial(panelised, count=10_000, lay=_quadriflow)
    yield _case("panelise, 10,000", partial(airport, data), "QuadriFlow and Solve", run, repeats=1)
    for preset in ("planar_quads", "wire_mesh"):
        for cells in (75, 240):
            make = partial(generated, preset, cells)
            yield _case(f"{preset}, {cells} x {cells}", make, "ours", per_iteration)
