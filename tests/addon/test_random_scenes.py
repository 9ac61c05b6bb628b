"""Every operator on random messy scenes: a result or a message, and a refusal changes nothing.

Operators and settings are found by asking Blender, so new ones take part. `--seeds` tries more.
"""

import random
from pathlib import Path

import bpy
import numpy as np
import pytest
from blender_scenes import add_mesh, animate, inventory, square

PRESETS = sorted(path.stem for path in Path(__file__).parents[2].glob("presets/*.toml"))
NAMES = ["Sheet", "屋根", 'a "b", c;=1', "<&>", " ", "AA-ADMM Bake"]
MODIFIERS = ["SUBSURF", "MIRROR", "SOLIDIFY", "TRIANGULATE", "WELD", "CLOTH", "COLLISION", "WAVE"]
FIELDS = ["WIND", "FORCE", "VORTEX", "TURBULENCE", "DRAG"]
# Ten times more of these is only slower.
SLOW = {"substeps", "preroll", "resolution"}
FILES = ["out.dxf", "out.svg", "out.csv", "out.toml", "out", "gone/out.csv", ""]


def messy_mesh(rng):
    points, faces = square(rng.randint(2, 5), rng.choice([0.3, 1, 3]))
    points[:, 2] = rng.choice([0, 0.3]) * points[:, 0] * points[:, 1]
    points, edges = points.tolist(), []
    for _ in range(rng.choice([0, 0, 1, 2, 4])):
        a, b = rng.sample(range(len(points)), 2)
        face = rng.choice(faces) if faces else (0, 1, 2)
        new = len(points)
        match rng.randrange(8):
            case 0:
                points.append([rng.uniform(-1, 1) for _ in range(3)])
            case 1:
                edges.append((a, b))
            case 2:
                points[a] = points[b]
            case 3:
                faces = [each[::-1] if each == face else each for each in faces]
            case 4:
                points.append([0, 0, 0.4])
                faces.append((*face[:2], new))
            case 5:
                faces = [each for each in faces if each != face]
            case 6:
                points += [points[corner] for corner in face]
                faces.append(tuple(range(new, len(points))))
            case 7:
                points[a] = [rng.gauss(each, 0.3) for each in points[a]]
    return points, faces, edges


def add_random_object(rng):
    points, faces, edges = messy_mesh(rng)
    obj = add_mesh(rng.choice(NAMES), points, faces, rng.choice(PRESETS), edges)
    obj.data.validate()
    obj.location = [rng.uniform(-0.3, 0.3) for _ in range(3)]
    obj.rotation_euler = [rng.choice([0, rng.uniform(-3, 3)]) for _ in range(3)]
    obj.scale = rng.choice([(1, 1, 1)] * 6 + [(-1, 1, 1), (1, 3, 0.2), (1, 1, 0), (0.01,) * 3])
    group = obj.vertex_groups.new(name="Paint")
    for vertex in obj.data.vertices:
        vertex.select = rng.random() < 0.3
        if vertex.select:
            group.add([vertex.index], rng.choice([1, rng.random()]), "REPLACE")
    obj.aa_admm.pin_group = rng.choice(["", "Paint"])
    if rng.random() < 0.3:
        obj.modifiers.new("Extra", rng.choice(MODIFIERS)).show_viewport = rng.random() < 0.8
    if rng.random() < 0.2:
        obj.shape_key_add(name="Basis")
        obj.shape_key_add(name="Paint").data[0].co.z += 0.1
    if rng.random() < 0.3:
        animate(obj, "location", {2: obj.location[:], 3: (rng.choice([0.1, 30]), 0, 0)})
    if rng.random() < 0.1:
        bpy.context.scene.collection.objects.link(obj.copy())
    obj.select_set(rng.random() < 0.5)
    obj.hide_viewport = rng.random() < 0.1
    return obj


def build_scene(rng):
    scene = bpy.context.scene
    scene.frame_end = rng.choice([1, 3, 4, 4])
    scene.unit_settings.scale_length = rng.choice([1, 1, 1, 0.1])
    for name in ("Paint", "Grey"):
        size = rng.choice([1, 3, 16])
        image = bpy.data.images.new(name, size, size, float_buffer=True)
        image.pixels = [rng.choice([0, rng.random()]) for _ in range(4 * size**2)]
    if rng.random() < 0.4:
        bpy.ops.object.effector_add(type=rng.choice(FIELDS))
    objects = [add_random_object(rng) for _ in range(rng.randint(1, 3))]
    for owner in (scene, *objects):
        scramble(rng, owner.aa_admm)


def random_value(rng, prop):
    """One that the sidebar would take, or None."""
    if prop.type == "POINTER":
        kinds = {"Object": bpy.data.objects, "Collection": bpy.data.collections}
        return rng.choice([None, *kinds.get(prop.fixed_type.identifier, [])])
    if prop.type == "ENUM" and prop.enum_items:
        return rng.choice(prop.enum_items.keys())
    if prop.type == "STRING":
        objects = bpy.data.objects.keys()
        return rng.choice(["", "Paint", "Paint", "Grey", "Extra", rng.choice(PRESETS + objects)])
    if prop.type == "COLLECTION" or getattr(prop, "is_array", True):
        return None
    if prop.type == "BOOLEAN":
        return rng.random() < 0.5
    value = rng.choice([0, -1, 0.5, 2, prop.default / 10, prop.default * 10])
    return type(prop.default)(min(max(value, prop.hard_min), prop.hard_max))


def scramble(rng, group):
    """Change a few of the settings in `group`, and keyframe some."""
    for name, prop in group.bl_rna.properties.items():
        if prop.is_hidden or name in {"rna_type", "name", "role", "report", "heat_map", *SLOW}:
            continue
        if isinstance(getattr(group, name), bpy.types.PropertyGroup):
            scramble(rng, getattr(group, name))
        elif rng.random() < 0.06 and (value := random_value(rng, prop)) is not None:
            if prop.is_animatable and prop.type == "FLOAT":
                animate(group, name, {1: getattr(group, name), 3: value})
            else:
                setattr(group, name, value)


def arguments_for(rng, operator, folder):
    arguments = {}
    for name, prop in operator.get_rna_type().properties.items():
        if name == "filepath":
            arguments[name] = str(folder / rng.choice(FILES))
        elif name != "rna_type" and (prop.type == "STRING" or rng.random() < 0.4):
            arguments[name] = random_value(rng, prop)
    return {name: value for name, value in arguments.items() if value is not None}


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_every_operator_gives_a_result_or_a_message(random_seed, tmp_path, monkeypatch):
    monkeypatch.setenv("BLENDER_USER_SCRIPTS", str(tmp_path))
    rng = random.Random(random_seed)
    build_scene(rng)
    # An example is a large scene, and has tests of its own.
    names = 2 * [name for name in dir(bpy.ops.aa_admm) if name != "add_example"]
    rng.shuffle(names)
    for name in names:
        operator = getattr(bpy.ops.aa_admm, name)
        objects = [obj for obj in bpy.context.scene.objects if len(obj.vertex_groups)]
        bpy.context.view_layer.objects.active = rng.choice(objects)
        if not operator.poll():
            continue
        arguments = arguments_for(rng, operator, tmp_path)
        print(name, arguments, "on", bpy.context.object.name, flush=True)
        before = inventory()
        try:
            assert operator(**arguments) == {"FINISHED"}
        except RuntimeError as error:
            assert "Traceback" not in str(error)
            assert len(str(error).split()) > 3
            assert inventory() == before
        depsgraph = bpy.context.evaluated_depsgraph_get()
        for obj in depsgraph.objects:
            if obj.type == "MESH":
                assert np.isfinite([vertex.co for vertex in obj.data.vertices]).all()
