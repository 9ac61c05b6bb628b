"""What a user does with a simulation, and that what plays is the last bake."""

import re
from dataclasses import dataclass

import bpy
import numpy as np
from addon.sequences.belongings import TOKEN, curves_of, is_baked, shown_locally, tracked
from addon.sequences.everyday import is_mesh
from addon.sequences.session import action, promise
from addon.sequences.tampering import TAMPERINGS
from blender_scenes import add_mesh, add_sheet, animate, pin
from numpy.testing import assert_allclose, assert_array_equal
from prop_scenes import add_box, add_data, add_hair, add_rope

from aa_admm.aa_admm_addon.simulation.baking import job
from aa_admm.aa_admm_addon.simulation.settling import job as settling
from aa_admm.aa_admm_addon.simulation.settling import resting
from aa_admm.aa_admm_addon.simulation.staleness.notices import STALE, notices
from aa_admm.aa_admm_addon.simulation.storing import preview, shape_key_bake

LINE = np.linspace((0, 0, 0), (0.3, 0, 0), 4)
OWN_DELTA = (0, 0, 0.25)
BODIES = ("CLOTH", "SOFT_BODY", "ROPE", "RIGID")
LONGEST = 8
"""Frames. Bakes of more than 5 count as long, and so are stored as long ones are."""


@dataclass(frozen=True)
class Simulated:
    """What the solver gave for an object."""

    first_frame: int
    loop: bool
    points: np.ndarray | None
    """(frames, n, 3) in the object's space. None once the user has altered them."""
    shifts: np.ndarray | None
    """(frames, 3) of a rigid body's origin, from where it is animated to be."""


def watch_bakes(session, monkeypatch):
    """Note what each bake hands over to be stored. Also shorten what only takes time."""

    def store_bakes(bakes, store=job.store_bakes):
        storage = store(bakes)
        session.expected.bakes |= {bake.obj[TOKEN]: _simulated(bake) for bake in bakes}
        return storage

    monkeypatch.setattr(job, "store_bakes", store_bakes)
    monkeypatch.setattr(shape_key_bake, "MOST_FRAMES", 5)
    monkeypatch.setattr(resting, "LONGEST_SECONDS", 0.15)
    monkeypatch.setattr(settling, "LOOK_SECONDS", 0)
    monkeypatch.setattr(preview, "SHORTEST_SHOWING_SECONDS", 0)


def _simulated(bake):
    points, timing, shifts = bake.recording.positions.copy(), bake.recording.timing, None
    if bake.carriage:
        start = np.column_stack([bake.carriage.points, np.ones(points.shape[1])])
        moved = [_origin(start, now) for now in points]
        shifts = np.einsum("fij,fj->fi", bake.carriage.bases[:, :3, :3], moved)
    return Simulated(timing.first_frame, timing.loop, points, shifts)


def _origin(start, now):
    """Where the affine map from `start` to `now` takes the origin. None of use if they are flat."""
    return np.linalg.lstsq(start, now, rcond=None)[0][3]


def add_bodies(session):
    bpy.context.scene.frame_end = 4
    kinds = ["cloth", "cloth", "Blender's cloth", "box", "jelly", "rope", "curve", "hair", "floor"]
    for place in range(session.rng.choice([1, 1, 2, 2, 3])):
        kind = session.rng.choice(kinds if place else kinds[:-1])
        session.note(kind)
        obj = session.track(_add(kind))
        obj.location.x = place
        obj.delta_location = obj["own delta"] = OWN_DELTA


def _add(kind):
    if kind in ("cloth", "Blender's cloth"):
        obj = add_sheet(3, 0.4, preset="cotton" if kind == "cloth" else None)
        pin(obj, [0, 2])
        if kind != "cloth":
            obj.modifiers.new("Cloth", "CLOTH").settings.vertex_group_mass = "Pins"
            obj.modifiers["Cloth"].show_viewport = False  # Or it would play, with no bake.
        return obj
    if kind in ("box", "jelly"):
        return add_box(0.2, (0, 0, 0), preset="wood" if kind == "box" else "jelly")
    if kind == "rope":
        pin(obj := add_rope(LINE), [0])
        return obj
    if kind == "curve":
        data = bpy.data.curves.new("Cord", "CURVE")
        data.dimensions = "3D"
        data.splines.new("POLY").points.add(len(LINE) - 1)
        data.splines[0].points.foreach_set("co", np.column_stack([LINE, np.ones(4)]).ravel())
        obj = add_data("Cord", data, "rope")
        obj.aa_admm.pin_group = "Start"
        return obj
    if kind == "hair":
        return add_hair(LINE[None])
    obj = add_mesh("Floor", [(-3, -1, -0.13), (3, -1, -0.13), (0, 2, -0.13)], [(0, 1, 2)])
    obj.modifiers.new("Collision", "COLLISION")
    return obj


def is_body(obj):
    return obj.aa_admm.role in BODIES


def has_bake(session):
    return lambda obj: obj[TOKEN] in session.expected.bakes


@action("bake", simulation=12)
def bake(session, plainly=False, **arguments):
    earlier = dict(session.expected.bakes)
    if (said := session.press("bake", plainly=plainly, **arguments)) is None:
        return
    session.expected.is_up_to_date = not session.was_meddled_with
    if session.was_meddled_with:
        return
    kept = re.search(r"and kept frames? (?:\d+ to )?(\d+)", said)
    for token in (token for token, obj in tracked().items() if is_body(obj)):
        old, new = earlier.get(token), session.expected.bakes[token]
        assert new is not old
        if kept:
            assert int(kept[1]) == arguments.get("from_frame", int(kept[1]))
            _require_kept(old, new, int(kept[1]) - new.first_frame + 1)


def _require_kept(old, new, count):
    if old.shifts is not None:  # What played was the rigid fit to these points.
        assert_allclose(new.points[:count].mean(axis=1), old.points[:count].mean(axis=1), atol=1e-5)
    elif old.points is not None:
        assert_allclose(new.points[:count, 1:], old.points[:count, 1:], atol=1e-5)


@action("bake", simulation=4)
def bake_from_a_frame(session):
    scene = bpy.context.scene
    bake(session, from_frame=session.rng.randint(scene.frame_start, scene.frame_end))


@action("free_bake", simulation=2)
def free_bake(session):
    if session.press("free_bake") is not None:
        session.expected.bakes.clear()


@action("apply_preset", simulation=3)
def choose_preset(session):
    if session.pick():
        for obj in tracked().values():
            obj.select_set(obj.select_get() or session.rng.random() < 0.2)
        preset = session.rng.choice(["silk", "denim", "wood", "jelly", "rope", "collider"])
        session.press("apply_preset", changes={"settings"}, preset=preset, selected=True)


@action(simulation=1)
def take_role_away(session):
    if obj := session.pick(is_body):
        obj.aa_admm.role = "NONE"


@action(simulation=3)
def key_a_setting(session):
    if obj := session.pick(is_body):
        name = session.rng.choice(["pin_strength", "friction"])
        animate(obj.aa_admm, name, {2: 1, 3: 0})


@action(simulation=2)
def direct_a_body(session):
    if not (obj := session.pick(is_body)):
        return
    own = getattr(obj.aa_admm, obj.aa_admm.role.lower())
    name = session.rng.choice(["starts_later", "pin_in_place", "sag_free", "bounce"])
    session.note(name)
    if name == "starts_later":
        obj.aa_admm.starts_later, obj.aa_admm.start_frame = True, session.rng.randint(0, 5)
    elif hasattr(own, name):
        setattr(own, name, 1)


@action(simulation=3, neutral=True)
def lengthen_range(session):
    scene = bpy.context.scene
    scene.frame_end = min(scene.frame_end + session.rng.randint(1, 3), LONGEST)
    session.expected.is_up_to_date &= not scene.aa_admm.loop


@action(simulation=2)
def change_shot(session):
    scene = bpy.context.scene
    owner, name, values = session.rng.choice(
        [
            (scene, "frame_start", [0, 1, 2]),
            (scene, "frame_end", [2, 3, 4]),
            (scene.aa_admm, "preroll", [0, 1, 2]),
            (scene.aa_admm, "loop", [False, True]),
        ]
    )
    setattr(owner, name, session.rng.choice(values))
    session.note(f"{name} = {getattr(owner, name)}")


@action(simulation=4, neutral=True)
def retime(session):
    if not (obj := session.pick(is_body)):
        return
    playback = obj.aa_admm.playback
    way = session.rng.choice(["offset", "speed", "key", "key", "unkey"])
    session.note(way)
    if way == "key":
        animate(playback, "speed", {session.rng.randint(1, 5): session.rng.choice([0, 0.5, 2])})
    elif way == "unkey":
        for frame in range(1, 6) if _speed_curve(obj) else ():
            if _speed_curve(obj):
                obj.keyframe_delete("aa_admm.playback.speed", frame=frame)
    else:
        setattr(playback, way, session.rng.choice([0, 0.5, 1, 2]))


@action("settle", simulation=3)
def settle(session):
    session.pick(is_body)
    for line in (session.press("settle", endless=True) or "").splitlines():
        for token, obj in tracked().items():
            if line.endswith(f"The earlier bake of {obj.name} was freed"):
                del session.expected.bakes[token]


@action("clear_settled", simulation=1)
def clear_settled(session):
    session.pick(lambda obj: "AA-ADMM Settled" in obj.modifiers)
    session.press("clear_settled")


@action("show_proxy", "hide_proxy", simulation=2)
def use_proxy(session):
    if obj := session.pick(lambda obj: obj.aa_admm.role == "CLOTH"):
        obj.aa_admm.cloth.proxy_size = session.rng.choice([0, 0.1, 0.15, 5])
        session.note(f"proxy_size = {obj.aa_admm.cloth.proxy_size}")
        session.press("show_proxy", plainly=True)
        session.press("hide_proxy")


@action("convert_physics", simulation=2)
def convert(session):
    obj = session.pick(lambda obj: is_mesh(obj) and "Cloth" not in obj.modifiers)
    if obj and session.rng.random() < 0.7:
        obj.modifiers.new("Cloth", "CLOTH").show_viewport = False
    session.press("convert_physics", changes={"settings", "modifiers"})


@action("attach", simulation=1)
def attach(session):
    target = session.pick()
    if session.pick(lambda obj: is_body(obj) and obj != target):
        session.press("attach", changes={"settings"}, target=target.name)


@action("detach", simulation=1)
def detach(session):
    if session.pick(lambda obj: obj.aa_admm.attachments):
        session.press("detach", changes={"settings"}, index=0)


@action("show_strain", simulation=2, neutral=True)
def show_strain(session):
    session.pick(has_bake(session))
    session.press("show_strain")


@action("hide_heat_map", simulation=1, shape=1, neutral=True)
def hide_heat_map(session):
    session.pick(lambda obj: obj.aa_admm.heat_map.title)
    session.press("hide_heat_map")


@action("keyframed_copy", simulation=1, neutral=True)
def keyframed_copy(session):
    session.pick(has_bake(session))
    session.press("keyframed_copy")


@action("export_bake", simulation=1, neutral=True)
def export_bake(session):
    session.pick(has_bake(session))
    path = session.folder / f"shot{session.rng.choice(['.abc', '.usdc', '.glb', '.fbx'])}"
    path.unlink(missing_ok=True)
    assert (session.press("export_bake", filepath=str(path)) is not None) == path.exists()


@action(simulation=3)
def tamper_with_a_bake(session):
    """What it plays is then anyone's guess, until it is baked again or freed."""
    if not (obj := session.pick(has_bake(session))):
        return
    ways = [way for way, applies in TAMPERINGS.items() if applies(obj)]
    way = session.rng.choice(ways)
    session.note(way.__name__)
    way(obj)
    for token, other in tracked().items():
        if other.data == obj.data and token in session.expected.bakes:
            session.expected.bakes[token] = Simulated(0, False, None, None)


@promise
def what_plays_is_the_last_bake(session):
    scene = bpy.context.scene
    now = scene.frame_current
    still = {}
    for frame in (scene.frame_start, session.rng.randint(scene.frame_start + 1, LONGEST)):
        frame = min(frame, scene.frame_end) if _has_keyed_loop(session) else frame
        scene.frame_set(frame)
        for token, obj in tracked().items():
            bake = session.expected.bakes.get(token)
            if bake and bake.points is None:
                continue
            where = f"{obj.name} at frame {frame}"
            shown = shown_locally(obj)[1:]
            shift = np.subtract(obj.delta_location, obj.get("own delta", 0))
            if bake is None or bake.shifts is not None:
                assert_allclose(shown, still.setdefault(token, shown), atol=1e-6, err_msg=where)
            else:
                assert_allclose(shown, _at(obj, bake, bake.points)[1:], atol=1e-4, err_msg=where)
            if bake is None or bake.shifts is None:
                assert not shift.any(), where
            elif np.linalg.matrix_rank(bake.points[0] - bake.points[0, 0], 0.01) == 3:
                assert_allclose(shift, _at(obj, bake, bake.shifts), atol=1e-3, err_msg=where)
    scene.frame_set(now)


def _has_keyed_loop(session):
    bakes = session.expected.bakes
    return any(bakes[t].loop and _speed_curve(obj) for t, obj in tracked().items() if t in bakes)


def _speed_curve(obj):
    return next((each for each in curves_of(obj) if each.data_path.endswith(".speed")), None)


def _at(obj, bake, rows):
    """Those of the `rows`, one for each baked frame, that should play now."""
    playback, curve = obj.aa_admm.playback, _speed_curve(obj)
    begin, now = bake.first_frame + playback.offset, bpy.context.scene.frame_current

    def travelled(frame):
        """Since frame -5. Its keys are on whole frames, and each frame has its mean speed."""
        speeds = [curve.evaluate(f + 0.5) if curve else playback.speed for f in range(-5, 12)]
        return np.interp(frame, range(-5, 13), np.cumsum([0, *speeds]))

    place = travelled(now) - travelled(begin)
    place = place % len(rows) if bake.loop else np.clip(place, 0, len(rows) - 1)
    index, share = int(place) % len(rows), place % 1
    return (1 - share) * rows[index] + share * rows[(index + 1) % len(rows)]


@promise
def a_bake_is_not_called_stale_for_nothing(session):
    assert not session.expected.is_up_to_date or STALE not in notices(bpy.context.scene)


def end_with_a_fresh_bake(session):
    """A bake does not depend on the bakes before it, and Free Bake leaves nothing of them."""
    scene = bpy.context.scene
    bakes = []
    for _ in range(2):
        before = dict(session.expected.bakes)
        session.do("bake", plainly=True, from_frame=scene.frame_start)
        bakes.append({t: b for t, b in session.expected.bakes.items() if b is not before.get(t)})
        # A bake that now only collides would be missed by the second.
        is_layered = bakes[0].keys() < session.expected.bakes.keys() & tracked().keys()
        session.do("free_bake")
        if is_layered:
            break
    else:
        assert bakes[0].keys() == bakes[1].keys()
        for token, first in bakes[0].items():
            assert_array_equal(first.points, bakes[1][token].points)
    for obj in tracked().values():
        keys = getattr(obj.data, "shape_keys", None)
        assert not [name for name in obj.keys() if name.startswith("aa_admm_")]  # noqa: SIM118
        assert not [each for each in obj.modifiers if each.name.startswith("AA-ADMM Bake")]
        assert not any(map(is_baked, [*curves_of(obj), *(curves_of(keys) if keys else ())]))
        assert not (obj.aa_admm.heat_map.title == "Worst Stretch" and is_mesh(obj))
