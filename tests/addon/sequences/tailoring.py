"""What a user does with a pattern."""

import bpy
from addon.sequences.belongings import TOKEN, tracked
from addon.sequences.everyday import is_mesh
from addon.sequences.session import action
from pattern_scenes import add_curve, box, panel, upright, write_pattern

RESHAPING = {"points", "settings", "shape keys"}


def is_garment(obj):
    return is_mesh(obj) and {"A", "B"} <= set(obj.vertex_groups.keys())


@action("import_pattern", "make_garment", simulation=2, meanwhile=False)
def add_garment(session):
    if len(tracked()) >= 5:
        return
    if session.rng.random() < 0.5:
        panels = {"A": panel(box(20, 20)), "B": panel(box(20, 20), translation=(25, 0, 0))}
        path = write_pattern(session.folder, panels, [("A", 1, "B", 3)])
        session.press("import_pattern", filepath=str(path), size=0.1)
    else:
        bpy.ops.object.select_all(action="DESELECT")
        add_curve("A", upright(box(0.2, 0.2)))
        add_curve("B", upright(box(0.2, 0.2), y=0.05))
        session.press("make_garment", plainly=True, size=0.1)
    obj = session.track(bpy.context.object)
    obj.location.y = -2 * obj[TOKEN]


@action("sew", "flip_seam", "unsew", "remesh_garment", "arrange", simulation=3)
def alter_garment(session):
    body = session.pick(is_mesh)
    obj = session.pick(lambda obj: is_garment(obj) and obj.data.users == 1)
    if not obj:
        return
    name, arguments = session.rng.choice(
        [
            ("sew", {"first": "A", "second": "B"}),
            ("flip_seam", {"group": "A"}),
            ("unsew", {"group": "B"}),
            ("remesh_garment", {"size": session.rng.choice([0.07, 0.2])}),
            ("arrange", {"piece": "A", "body": body.name}),
        ]
    )
    if session.press(name, changes=RESHAPING, **arguments) is not None:
        session.expected.bakes.pop(obj[TOKEN], None)
