"""The curtain and the drape in MuJoCo and in Newton, set up as their own cloth examples are.

Each is a generator of the positions in every frame at 24 a second, the start included.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np

from aa_admm.solver.arrays import Floats

from . import quality
from .meshes import Mesh, icosphere, sheet
from .timing import Case, Run

COUNT = 65
DENSITY = 0.15
"""kg/m², as cotton."""
RADIUS = 0.5
"""Of the ball, in metres."""
THICKNESS = 0.005
PINS = 0, COUNT - 1
TIME_LIMIT = 60.0
"""Seconds after which a run is stopped, and its time scaled up to the whole shot."""

Engine = Callable[[Mesh, bool], Iterator[Floats]]
"""Takes the cloth, and whether it drapes over the ball or hangs from its pins."""


def mujoco_cloth(mesh: Mesh, drapes: bool) -> Iterator[Floats]:
    """A flex whose edges are equalities, by conjugate gradients in steps of about 2 ms."""
    import mujoco

    points, triangles = mesh
    steps = 21
    ground = f"""<geom type="plane" size="3 3 0.1"/>
        <geom type="sphere" size="{RADIUS}" pos="0 0 {RADIUS}"/>"""
    model = mujoco.MjModel.from_xml_string(f"""<mujoco>
        <option timestep="{1 / 24 / steps}" solver="CG" tolerance="1e-6"/>
        <size memory="2G"/>
        <worldbody>
            {ground if drapes else ""}
            <flexcomp name="cloth" type="direct" dim="2" radius="{THICKNESS}"
                mass="{DENSITY * np.ptp(points[:, 0]) ** 2}"
                point="{" ".join(map(str, points.ravel()))}"
                element="{" ".join(map(str, triangles.ravel()))}">
                <edge equality="true"/>
                <contact selfcollide="{"auto" if drapes else "none"}"/>
                {"" if drapes else f'<pin id="{PINS[0]} {PINS[1]}"/>'}
            </flexcomp>
        </worldbody>
    </mujoco>""")
    data = mujoco.MjData(model)
    mujoco.mj_forward(model, data)
    while True:
        yield data.flexvert_xpos.copy()
        mujoco.mj_step(model, data, steps)


def newton_vbd(mesh: Mesh, drapes: bool) -> Iterator[Floats]:
    """600 steps a second of 4 iterations, with the cloth of its twisting example."""
    import newton
    import warp

    warp.set_device("cpu")
    points, triangles = mesh
    steps = 25
    builder = newton.ModelBuilder()
    if drapes:
        builder.add_ground_plane()
        place = warp.transform((0, 0, RADIUS), warp.quat_identity())
        builder.add_shape_sphere(-1, xform=place, radius=RADIUS)
    builder.add_cloth_mesh(
        pos=warp.vec3(), rot=warp.quat_identity(), scale=1.0, vel=warp.vec3(),
        vertices=[warp.vec3(*point) for point in points], indices=triangles.ravel().tolist(),
        density=DENSITY, particle_radius=THICKNESS,
        tri_ke=1e3, tri_ka=1e3, tri_kd=2e-4, edge_ke=1e-3, edge_kd=1e-2,
    )  # fmt: skip
    for pin in () if drapes else PINS:
        builder.particle_mass[pin] = 0.0
    builder.color(include_bending=True)
    model = builder.finalize()
    model.soft_contact_ke, model.soft_contact_kd, model.soft_contact_mu = 1e3, 0.1, 0.2
    solver = newton.solvers.SolverVBD(
        model, iterations=4, particle_enable_self_contact=drapes,
        particle_self_contact_margin=THICKNESS, particle_self_contact_gap=0.75 * THICKNESS,
    )  # fmt: skip
    pipeline = newton.CollisionPipeline(model)
    contacts, control = pipeline.contacts(), model.control()
    now, later = model.state(), model.state()
    while True:
        yield now.particle_q.numpy().astype(float)
        for _ in range(steps):
            now.clear_forces()
            pipeline.collide(now, contacts)
            solver.step(now, later, control, contacts, 1 / 24 / steps)
            now, later = later, now


def _timed(engine: Engine, drapes: bool) -> Run:
    """Without the set-up and the first frame, in which kernels are compiled."""
    mesh, wanted = (sheet(COUNT, 2.0, 1.1), 72) if drapes else (sheet(COUNT), 48)
    shot = engine(mesh, drapes)
    frames = [next(shot), next(shot)]
    began = time.perf_counter()
    while len(frames) < wanted and time.perf_counter() - began < TIME_LIMIT:
        frames.append(next(shot))
    each = (time.perf_counter() - began) / (len(frames) - 2)
    seen = np.array(frames)
    ball = icosphere(4, RADIUS, (0, 0, RADIUS))
    notes = [f"{1e3 * each:.1f} ms a frame", quality.stretch(seen, mesh[1])]
    notes.append(quality.crossings(seen, mesh[1], ball) if drapes else quality.fall(seen))
    if len(frames) < wanted:
        notes.append(f"stopped at frame {len(frames)}")
    return Run(each * (wanted - 1), ", ".join(notes))


def rows() -> Iterator[Case]:
    engines = ("mujoco", "MuJoCo", mujoco_cloth), ("newton", "Newton VBD", newton_vbd)
    for module, name, engine in engines:
        for shot in ("curtain", "drape") if find_spec(module) else ():
            run = partial(_timed, engine, shot == "drape")
            yield Case(f"{shot}, n = {COUNT}", name, run, repeats=1)
