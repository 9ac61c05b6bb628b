"""Force fields act where Blender's act on its own particles, and impossible ones are named."""

import bpy
import numpy as np
import pytest
from blender_scenes import add_curtain, add_mesh, add_sheet, bake, shown, square

from aa_admm.aa_admm_addon.simulation.staleness.notices import notices

PLACES = np.array([(0.3, 0.2, 1), (1.5, 0, 0.6), (0.2, -0.9, -1.2), (2.5, 1, 2), (-0.4, 0.5, 2.6)])
RADIAL = {"radial_falloff": 1, "use_radial_min": True, "use_radial_max": True}
FIELDS = [
    ("FORCE", {"shape": "LINE", "falloff_power": 2}),
    ("FORCE", {"shape": "PLANE", "z_direction": "NEGATIVE"}),
    ("FORCE", {"use_gravity_falloff": True}),
    ("FORCE", {"falloff_type": "TUBE", **RADIAL, "radial_min": 0.5, "radial_max": 2}),
    ("FORCE", {"falloff_type": "CONE", **RADIAL, "radial_min": 30, "radial_max": 80}),
    ("FORCE", {"shape": "SURFACE", "falloff_power": 1}),
    ("FORCE", {"shape": "POINTS", "falloff_power": 1}),
    ("FORCE", {"apply_to_location": False}),
    ("VORTEX", {"shape": "POINT", "use_max_distance": True, "distance_max": 3}),
    ("VORTEX", {"shape": "PLANE", "falloff_power": 1}),
]


@pytest.mark.parametrize(("kind", "settings"), FIELDS, ids=str)
def test_a_field_pushes_cloth_as_it_pushes_particles(scene, kind, settings):
    scene.use_gravity = False
    source = add_sheet(2, name="Source", preset=None)
    source.rotation_euler = (0.2, 0.1, 0)
    bpy.ops.object.forcefield_toggle()
    source.field.type = kind
    for name, value in {"strength": 0.02, "flow": 0, **settings}.items():
        setattr(source.field, name, value)
    points, (face,) = square(2, 0.01)
    faces = [[4 * scrap + corner for corner in face] for scrap in range(len(PLACES))]
    scraps = add_mesh("Scraps", (PLACES[:, None] + points).reshape(-1, 3), faces, "cotton")
    scraps.aa_admm.cloth.air_drag = 0
    bake(5)
    emitter = add_mesh("Emitter", PLACES, [])
    dust = emitter.modifiers.new("Dust", "PARTICLE_SYSTEM").particle_system.settings
    dust.count, dust.frame_end, dust.normal_factor = len(PLACES), 1, 0
    dust.emit_from, dust.use_emit_random, dust.timestep = "VERT", False, 1 / 24
    ours, theirs = [], []
    for frame in range(1, 6):
        ours.append(shown(scraps, frame).reshape(-1, 4, 3).mean(axis=1))
        system = emitter.evaluated_get(bpy.context.evaluated_depsgraph_get()).particle_systems[0]
        theirs.append([particle.location[:] for particle in system.particles])
    ours, theirs = (np.diff(path[::2], 2, axis=0)[0] * 12**2 for path in (ours, theirs))
    assert ours == pytest.approx(theirs, rel=0.1, abs=0.001)
    assert (np.abs(theirs).max() > 0.004) == source.field.apply_to_location


def test_a_wind_for_blenders_cloth_is_named_before_the_bake_and_refused(scene):
    add_curtain().aa_admm.cloth.air_drag = 1
    bpy.ops.object.effector_add(type="WIND", location=(0, 0, -9))
    wind = bpy.context.object.field
    wind.strength = 400
    assert "Wind has a strength of 400" in notices(scene)[0]
    with pytest.raises(RuntimeError, match="Wind blows at 400 m/s, too fast to bake"):
        bake(2)
    wind.falloff_power = 2
    assert bake(2).warnings == []
