"""What a user does with Blender itself. Their own deformations move only an object's vertex 0."""

import copy

import bpy
from addon.sequences.belongings import TOKEN, tracked
from addon.sequences.session import action, promise
from blender_scenes import animate

NAMES = ["Sheet", "屋根", 'a "b"', "AA-ADMM Bake", "x" * 63]


def is_mesh(obj):
    return obj.type == "MESH"


@action(simulation=3, shape=1)
def key_location(session):
    if obj := session.pick():
        x, y, z = obj.location
        animate(obj, "location", {1: (x, y, z), 4: (x, y, z + session.rng.uniform(-0.1, 0.1))})


@action(simulation=2, shape=1)
def add_shape_key(session):
    if obj := session.pick(lambda obj: obj.type != "CURVES"):
        if not obj.data.shape_keys:
            obj.shape_key_add(name="Own Basis")
        key = obj.shape_key_add(name=session.rng.choice(["Fit", "AA-ADMM fix"]), from_mix=False)
        key.data[0].co.z += 0.01
        key.value = 0
        if session.rng.random() < 0.6:
            animate(key, "value", {1: 0, 4: 1})


@action(simulation=2, shape=1)
def add_modifier(session):
    if obj := session.pick(is_mesh):
        modifier = obj.modifiers.new("Own", session.rng.choice(["TRIANGULATE", "DISPLACE"]))
        if modifier.type == "DISPLACE":
            group = obj.vertex_groups.get("First") or obj.vertex_groups.new(name="First")
            group.add([0], 1, "REPLACE")
            modifier.vertex_group, modifier.strength = group.name, 0.01


@action(simulation=1, shape=1)
def remove_modifier(session):
    if obj := session.pick(lambda obj: "Own" in obj.modifiers):
        obj.modifiers.remove(obj.modifiers["Own"])


@action(simulation=1, shape=2)
def edit_vertex(session):
    if obj := session.pick(is_mesh):
        obj.active_shape_key_index = 0
        for elements in (obj.data.vertices, obj.data.edges, obj.data.polygons):
            elements.foreach_set("select", [False] * len(elements))
        obj.data.vertices[0].select = True
        bpy.context.tool_settings.mesh_select_mode = True, False, False
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.transform.translate(value=(0, 0, 0.02))
        bpy.ops.object.mode_set(mode="OBJECT")


@action(simulation=4, shape=3)
def duplicate(session):
    if len(tracked()) < 5 and (original := session.pick()):
        how = session.rng.choice(["Shift D", "Alt D", "copy()"])
        session.note(how)
        if how == "copy()":
            twin = original.copy()
            twin.data = original.data.copy()
            bpy.context.scene.collection.objects.link(twin)
        else:
            bpy.ops.object.duplicate(linked=how == "Alt D")
            twin = bpy.context.object
        session.track(twin)
        twin.matrix_parent_inverse.identity()
        # A parent moves it clear of the original even if its location is keyed.
        twin.parent = bpy.data.objects.new("Aside", None)
        twin.parent.location.y = 3 * twin[TOKEN]
        bpy.context.scene.collection.objects.link(twin.parent)
        if bake := session.expected.bakes.get(original[TOKEN]):
            session.expected.bakes[twin[TOKEN]] = bake


@action(simulation=2, shape=2, neutral=True)
def rename(session):
    if obj := session.pick():
        obj.name = session.rng.choice(NAMES)


@action(simulation=1, shape=2)
def delete(session):
    """Any object that the outliner lists, so also one that the add-on has added."""
    objects = [obj for obj in bpy.context.scene.objects if not obj.name.startswith("Aside")]
    if len(tracked()) > 1:
        obj = session.rng.choice(sorted(objects, key=lambda obj: obj.name))
        session.note(f"{obj.name!r}")
        if session.rng.random() < 0.5:
            bpy.data.objects.remove(obj)
        else:
            with bpy.context.temp_override(selected_objects=[obj]):
                bpy.ops.object.delete()


@action(simulation=3, shape=3, neutral=True)
def undo(session):
    if len(session.history) > 1:
        bpy.ops.ed.undo()
        undone = session.history.pop()
        if session.rng.random() < 0.2:
            session.note("and redo")
            bpy.ops.ed.redo()
            session.history.append(undone)
        session.expected = copy.deepcopy(session.history[-1])


@action(simulation=2, shape=2, neutral=True)
def save_and_reopen(session):
    path = str(session.folder / "shot.blend")
    bpy.ops.wm.save_as_mainfile(filepath=path, compress=False)
    if not session.job or session.rng.random() < 0.5:
        bpy.ops.wm.open_mainfile(filepath=path, load_ui=False)
        session.history.clear()


@action(simulation=1, shape=1, neutral=True)
def purge_unused_data(session):
    bpy.data.orphans_purge(do_recursive=True)


@action(simulation=1, shape=1, meanwhile=False)
def go_on_in_a_copy_of_the_scene(session):
    if len(bpy.data.scenes) == 1:
        bpy.ops.scene.new(type="FULL_COPY")


@action(simulation=1, shape=1, neutral=True)
def change_frame(session):
    bpy.context.scene.frame_set(session.rng.randint(0, 8))


@promise
def nothing_passing_is_left(session):
    passing = ("AA-ADMM Anchor", "AA-ADMM Exporting", "AA-ADMM Untouched")
    assert not [obj.name for obj in bpy.data.objects if obj.name.startswith(passing)]
    names = [modifier.name for obj in bpy.data.objects for modifier in obj.modifiers]
    assert not [name for name in names if name.startswith("AA-ADMM Preview")]
