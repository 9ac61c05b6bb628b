"""Each proximal step against a general-purpose minimiser of the energy as a textbook writes it."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import approx_fprime, minimize
from scipy.spatial.transform import Rotation

from aa_admm.solver.mesh.triangles import paired_sides
from aa_admm.solver.simulation.bodies.cloth.bending import Bending
from aa_admm.solver.simulation.bodies.cloth.membrane import BUCKLING, WRINKLING, Membrane
from aa_admm.solver.simulation.bodies.cloth.pattern import Pattern
from aa_admm.solver.simulation.bodies.cloth.threads import Threads
from aa_admm.solver.simulation.bodies.cloth.weave import Weave
from aa_admm.solver.simulation.bodies.drag import LIFT, SKIN_SHARE, Drag
from aa_admm.solver.simulation.bodies.moment import Moment
from aa_admm.solver.simulation.bodies.soft_body.elasticity import KNEE, MODELS, Elasticity
from aa_admm.solver.simulation.contact.rigid import RigidBodies
from aa_admm.solver.simulation.contact.term import Contact, Contacts
from benchmarks.meshes import sheet

COUNT = 11  # more than one SIMD block, and not a whole number of them


def proxed(term, target):
    out = np.empty(term.shape)
    term.prox(np.ascontiguousarray(target), out)
    return out


def minimised(energy, weight, target, inequalities=None):
    def objective(flat):
        return (
            energy(flat.reshape(target.shape)) / weight + ((flat - target.ravel()) ** 2).sum() / 2
        )

    constraints = inequalities and {
        "type": "ineq",
        "fun": lambda z: inequalities(z.reshape(target.shape)),
    }
    options = {"ftol": 1e-14, "maxiter": 500}
    found = minimize(
        objective,
        target.ravel(),
        method="SLSQP",
        jac="3-point",
        constraints=constraints or (),
        options=options,
    )
    return found.x.reshape(target.shape)


def singular_values(matrix):
    values = np.linalg.svd(matrix, compute_uv=False)
    if len(matrix) == 3:
        values[2] *= np.sign(np.linalg.det(matrix))
    return values


def distorted(random, rows, amount):
    turns = Rotation.random(COUNT, random_state=1).as_matrix()
    return (turns + amount * random.normal(size=(COUNT, 3, 3)))[:, :rows].copy()


def separate_elements(random, corners):
    shape = np.vstack([np.zeros(3), np.eye(3)])[:corners]
    rest = shape + 0.1 * random.normal(size=(COUNT, corners, 3))
    return rest.reshape(-1, 3), np.arange(COUNT * corners).reshape(COUNT, corners)


@pytest.mark.parametrize(("limits", "rigidity"), [((0.9, 1.05), np.inf), ((0.0, 1.1), 1e-3)])
def test_membrane(limits, rigidity):
    random = np.random.default_rng(0)
    term = Membrane(Pattern.of(*separate_elements(random, 3)), 3.0, limits, rigidity)
    term.weights *= random.uniform(1, 4, COUNT)
    target = distorted(random, 2, 0.25)
    for k, weight, given, found in zip(
        term.stiffness, term.weights, target, proxed(term, target), strict=True
    ):

        def energy(f, k=k):
            strain, soft = singular_values(f) - 1, min(k, BUCKLING * rigidity)
            firm = strain - np.clip(strain, -WRINKLING, 0)
            return (soft * strain**2 + (k - soft) * firm**2).sum() / 2

        def within(f):
            return np.r_[singular_values(f) - limits[0], limits[1] - singular_values(f)]

        # Where both singular values are on one limit, the minimiser stops short at the kink.
        other = minimised(energy, weight, given, within)
        costs = [energy(f) / weight + ((f - given) ** 2).sum() / 2 for f in (found, other)]
        assert costs[0] <= costs[1] + 1e-5 and np.abs(found - other).max() < 1e-3
    assert term.error(proxed(term, target)).max() < 1e-12 < term.error(target).max()


def density(model, mu, lam, f):
    if model == "COROTATED":
        strain = singular_values(f) - 1
        return mu * (strain**2).sum() + lam / 2 * strain.sum() ** 2
    if model == "STVK":
        green = (f.T @ f - np.eye(3)) / 2
        spring = (mu + lam / 2) * (np.minimum(singular_values(f) - 3**-0.5, 0) ** 2).sum()
        return mu * (green**2).sum() + lam / 2 * np.trace(green) ** 2 + spring
    log = np.log(max(np.linalg.det(f), 1e-9))
    return mu / 2 * ((f**2).sum() - 3) - mu * log + lam / 2 * log**2


@pytest.mark.parametrize("model", MODELS)
def test_elasticity(model):
    random = np.random.default_rng(1)
    term = Elasticity(*separate_elements(random, 4), model, 2.6, 0.3)
    target, gradients = distorted(random, 3, 0.15), np.empty(term.shape)
    term.gradient(target, gradients)
    for index, (given, found) in enumerate(zip(target, proxed(term, target), strict=True)):

        def energy(f, volume=term.volumes[index]):
            return volume * density(model, 1.0, 1.5, f.reshape(3, 3))

        np.testing.assert_allclose(found, minimised(energy, term.weights[index], given), atol=1e-5)
        np.testing.assert_allclose(
            gradients[index].ravel(), approx_fprime(given.ravel(), energy), atol=1e-6
        )


def test_a_crushed_stvk_element():
    term = Elasticity(*separate_elements(np.random.default_rng(1), 4), "STVK", 2.6, 0.3)
    term.weights *= 30
    target = distorted(np.random.default_rng(1), 3, 0.02) * (1.1, 0.9, 0.2)
    found = proxed(term, target)
    assert max(singular_values(f)[2] for f in found) < KNEE
    for given, ours, volume, weight in zip(target, found, term.volumes, term.weights, strict=True):

        def energy(f, volume=volume):
            return volume * density("STVK", 1.0, 1.5, f.reshape(3, 3))

        np.testing.assert_allclose(ours, minimised(energy, weight, given), atol=1e-5)


def test_a_crushed_neo_hookean_element():
    term = Elasticity(*separate_elements(np.random.default_rng(1), 4), "NEO_HOOKEAN", 2.6, 0.3)
    term.weights *= 30
    target = distorted(np.random.default_rng(1), 3, 0.05) * (1.3, 0.9, -0.2)
    found = proxed(term, target)
    assert max(singular_values(f)[2] for f in found) < KNEE
    for given, ours, volume, weight in zip(target, found, term.volumes, term.weights, strict=True):

        def energy(f, volume=volume):
            s = singular_values(f)
            log = np.where(s > KNEE, np.log(abs(s)), np.log(KNEE) + s / KNEE - 1).sum()
            return volume * ((f**2).sum() / 2 - log + 0.75 * log**2)

        np.testing.assert_allclose(ours, minimised(energy, weight, given), atol=1e-5)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("squash", [(1, 1, -0.5), (1, 1, 0), (1, 0, 0), (0, 0, 0)])
def test_an_inverted_or_collapsed_element_is_drawn_back_to_a_rotation(model, squash):
    term = Elasticity(*separate_elements(np.random.default_rng(2), 4), model, 1.0, 0.3)
    values = Rotation.random(COUNT, random_state=2).as_matrix() * squash
    for _ in range(60):
        values = proxed(term, values)
    np.testing.assert_allclose([singular_values(f) for f in values], 1, atol=1e-4)


def hinge(angle):
    tip = (0.6, -0.7 * np.cos(angle), 0.7 * np.sin(angle))
    return np.array([(0, 0, 0), (1, 0, 0), (0.3, 0.9, 0), tip])


def bending_of(rest, triangles, rigidity):
    hinges = paired_sides(triangles)
    pattern, curved = Pattern.of(rest, triangles), np.ones(len(hinges), bool)
    each = np.ones(len(triangles))
    return Bending(pattern, hinges, rigidity * each, rest, curved, each)


@pytest.mark.parametrize("rest_angle", [0.8, -1.2, 2.9])
def test_a_fold_turns_back_toward_its_signed_rest_angle(rest_angle):
    bending = bending_of(hinge(rest_angle), np.array([[0, 1, 2], [1, 0, 3]]), 0.2)
    turn = Rotation.random(random_state=3)

    def torque(angle):
        forces = bending.forces(turn.apply(hinge(angle)).copy())
        np.testing.assert_allclose(forces.sum(axis=0), 0, atol=1e-12)
        return (forces * turn.apply(hinge(angle + 1e-6) - hinge(angle))).sum() / 1e-6

    slope = -torque(rest_angle + 0.1) / np.sin(0.1)
    assert slope > 0
    for angle in rest_angle + np.array([-1.6, -0.5, 0, 0.9]):
        assert torque(angle) == pytest.approx(-slope * np.sin(angle - rest_angle), abs=0.03 * slope)


@pytest.mark.parametrize("jitter", [0, 0.3])
@pytest.mark.parametrize("direction", [0, 0.6, np.pi / 4, -np.pi / 4])
def test_a_sheet_rolled_to_a_cylinder_stores_the_energy_of_a_plate(jitter, direction):
    rest, triangles = sheet(61)
    rest[:, :2] += jitter / 60 * np.random.default_rng(0).uniform(-1, 1, (len(rest), 2))
    along, across = Rotation.from_euler("z", direction).apply(rest).T[:2]
    rolled = np.column_stack([np.sin(2 * along) / 2, across, np.cos(2 * along) / 2])
    work = -(rolled * bending_of(rest, triangles, 3.0).forces(rolled)).sum() / 2
    assert work == pytest.approx(3 * 2**2 / 2, rel=0.05)


def test_weave():
    """Threads are turned in one step, which is exact for small turns."""
    random = np.random.default_rng(7)
    pattern = Pattern.of(*separate_elements(random, 3))
    term = Weave(pattern, pattern.threads(None), 3.0, 0.4, (0.0, 1.02, 1.05))
    term.weights *= random.uniform(1, 4, COUNT)
    target = distorted(random, 2, 0.12)
    results = proxed(term, target)
    for area, weight, given, found in zip(
        pattern.areas, term.weights, target, results, strict=True
    ):

        def energy(f, area=area):
            lengths = np.linalg.norm(f, axis=1)
            shear = np.arcsin(f[0] @ f[1] / lengths.prod())
            return area / 2 * (3.0 * ((lengths - 1) ** 2).sum() + 0.4 * shear**2)

        wanted = minimised(
            energy, weight, given, lambda f: (1.02, 1.05) - np.linalg.norm(f, axis=1)
        )
        np.testing.assert_allclose(found, wanted, atol=5e-4)
    assert term.error(results).max() < 1e-6 < 0.05 < term.error(target).max()


def test_threads():
    random = np.random.default_rng(4)
    term = Threads(*separate_elements(random, 2), 1.0, 0.0, 1.0, "thread")
    target = 0.7 * random.normal(size=term.shape)
    for length, given, found in zip(term.lengths, target, proxed(term, target), strict=True):
        wanted = minimised(lambda z: 0, 1, given, lambda z, most=length: most**2 - (z**2).sum())
        np.testing.assert_allclose(found, wanted, atol=1e-6)


@pytest.mark.parametrize(
    ("velocity", "wind", "across"),
    [
        ((1.8, 2.4, 4), (0, 0, 0), 3),
        ((0.6, 0, 4), (0, 0, 0), LIFT * np.hypot(0.6, 4)),
        ((0, 0, 0), (0.6, 0, 4), np.hypot(0.6, 4)),
        ((0, 0, 3), (0.6, 0, 4), np.hypot(0.6, 1)),
    ],
    ids=["askew", "edgeways", "in wind", "with the wind"],
)
def test_drag(velocity, wind, across):
    start, target = np.random.default_rng(5).normal(size=(2, 1, 3))
    velocity, wind = np.array([[velocity], [wind]], float)
    normal, term = np.array([0.6, 0.8, 0]), Drag(np.array([2.0]))
    term.aim(
        Moment(1.0, 0.1, start, start, start + 0.1 * velocity, wind, 0 * wind, start), normal[None]
    )
    speed = np.linalg.norm(velocity - wind)

    def energy(z):
        relative = (z - start) / 0.1 - wind
        normal_part = (relative @ normal) ** 2
        squared = across * normal_part + SKIN_SHARE * speed * ((relative**2).sum() - normal_part)
        return 0.1 * (0.5 * 1.2 * 1.2 * 2.0) * squared.sum() / 2

    np.testing.assert_allclose(
        proxed(term, target[None])[0], minimised(energy, 1, target), atol=1e-6
    )


def test_frictionless_contacts_are_a_projection():
    random = np.random.default_rng(6)
    contacts, target = Contacts.zeros(5), random.normal(size=(8, 3))
    contacts.points[:] = [random.permutation(8)[:4] for _ in range(5)]
    contacts.shares[:], contacts.gaps[:], contacts.caps[:] = (1, -0.2, -0.3, -0.5), 1.0, np.inf
    contacts.strengths[:] = np.inf
    contacts.normals[:] = Rotation.random(5, random_state=6).apply((0, 0, 1))
    term = Contact(sp.identity(8), np.ones(8, bool))
    term.use(contacts, target, target)
    for _ in range(30):
        found = proxed(term, target[:, None])[:, 0]
        term.accept()

    def room(points):
        return (
            np.einsum("ck,ckd,cd->c", contacts.shares, points[contacts.points], contacts.normals)
            - 1
        )

    assert room(target).min() < -0.5
    np.testing.assert_allclose(found, minimised(lambda z: 0, 1, target, room), atol=1e-2)


def test_contacts_move_a_rigid_body_to_the_nearest_pose_that_clears_them():
    """A tetrahedron of uneven weights, with two corners under a floor of three more points."""
    random = np.random.default_rng(2)
    shape, weights = random.normal(size=(4, 3)), random.uniform(1, 3, 4)
    target = shape + random.normal(0, 0.05, (4, 3))
    height = np.sort(shape[:, 2])[1] + 0.05
    points = np.vstack([target, np.tile((0, 0, height), (3, 1))])
    contacts = Contacts.zeros(4)
    contacts.points[:] = [(corner, 4, 5, 6) for corner in range(4)]
    contacts.shares[:], contacts.normals[:] = (1, -0.2, -0.3, -0.5), (0, 0, 1)
    contacts.caps[:] = contacts.strengths[:] = np.inf
    term = Contact(sp.identity(4), np.ones(4, bool), RigidBodies(np.zeros(4, int), shape))
    term.weights[:] = weights
    term.use(contacts, points, points)
    for _ in range(30):
        found = proxed(term, target[:, None])[:, 0]
        term.accept()

    def posed(move):
        return Rotation.from_rotvec(move[:3]).apply(shape) + move[3:]

    best = minimize(
        lambda move: weights @ ((posed(move) - target) ** 2).sum(axis=1),
        np.zeros(6),
        constraints={"type": "ineq", "fun": lambda move: posed(move)[:, 2] - height},
    )
    assert np.abs(posed(best.x) - shape).max() > 0.1
    np.testing.assert_allclose(found, posed(best.x), atol=3e-3)
