"""Pattern files and drawn pieces for tests, and measures that use none of the add-on's code."""

import json
from collections import Counter

import bpy
import numpy as np
from blender_scenes import triangles_of
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

TOP = [(-0.24, 0), (0.24, 0), (0.24, 0.3), (0.15, 0.34), (0.15, 0.52), (0.08, 0.53), (0.07, 0.42)]
TOP += [(-x, z) for x, z in TOP[:1:-1]]
"""The outline of a sleeveless top, in metres."""


def panel(vertices, curves=None, translation=(0, 0, 0), rotation=(0, 0, 0)):
    """In GarmentCode's form. `curves` are curvatures by edge."""
    edges = [{"endpoints": [k, (k + 1) % len(vertices)]} for k in range(len(vertices))]
    for number, curvature in (curves or {}).items():
        edges[number]["curvature"] = curvature
    return {"vertices": vertices, "edges": edges, "translation": translation, "rotation": rotation}


def box(width, height):
    return [[0, 0], [width, 0], [width, height], [0, height]]


def write_pattern(folder, panels, stitches=(), **properties):
    """A stitch is two names, each followed by an edge, and then any further words."""
    listed = [
        [{"panel": a, "edge": i}, {"panel": b, "edge": j}, *rest] for a, i, b, j, *rest in stitches
    ]
    document = {"pattern": {"panels": panels, "stitches": listed}, "properties": properties}
    (folder / "pattern.json").write_text(json.dumps(document))
    return folder / "pattern.json"


def imported(path, size=0.025, **options):
    bpy.ops.aa_admm.import_pattern(filepath=str(path), size=size, **options)
    return bpy.context.object


def add_curve(name, *loops, cyclic=True):
    """A selected curve with a poly spline through each loop of (x, y, z)."""
    data = bpy.data.curves.new(name, "CURVE")
    data.dimensions = "3D"
    for loop in loops:
        spline = data.splines.new("POLY")
        spline.points.add(len(loop) - 1)
        spline.points.foreach_set("co", np.column_stack([loop, np.ones(len(loop))]).ravel())
        spline.use_cyclic_u = cyclic
    obj = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(obj)
    obj.select_set(True)
    return obj


def upright(outline, y=0.0, x=0.0, z=0.0):
    return [(x + across, y, z + up) for across, up in outline]


def points_of(obj):
    return np.array([obj.matrix_world @ vertex.co for vertex in obj.data.vertices])


def stitches_of(obj):
    return np.array([edge.vertices for edge in obj.data.edges if edge.is_loose], int).reshape(-1, 2)


def members(obj, name, least=0.5):
    index = obj.vertex_groups[name].index
    weights = [{g.group: g.weight for g in v.groups}.get(index, 0) for v in obj.data.vertices]
    return np.flatnonzero(np.array(weights) >= least)


def add_group(obj, name, is_member):
    """Of the vertices for whose x, y and z `is_member` holds."""
    chosen = np.flatnonzero(is_member(*points_of(obj).T))
    obj.vertex_groups.new(name=name).add(chosen.tolist(), 1, "REPLACE")
    return name


def area_vectors(obj):
    a, b, c = points_of(obj)[triangles_of(obj).T]
    return np.cross(b - a, c - a) / 2


def area_of(obj):
    return np.linalg.norm(area_vectors(obj), axis=1).sum()


def quality(obj):
    """The sharpest corner in degrees, and the mean edge."""
    corners = points_of(obj)[triangles_of(obj)]
    sides = np.roll(corners, 1, axis=1) - corners
    spans = np.linalg.norm(sides, axis=2, keepdims=True)
    cosines = -(sides / spans * np.roll(sides / spans, 1, axis=1)).sum(axis=2)
    return np.degrees(np.arccos(cosines.max())), spans.mean()


def _labels(pairs, count):
    pairs = np.reshape(pairs, (-1, 2))
    return connected_components(coo_matrix((np.ones(len(pairs)), pairs.T), (count, count)))[1]


def openings(obj):
    """How many holes the garment has once each stitch is drawn to a point."""
    count = len(obj.data.vertices)
    faces = _labels(stitches_of(obj), count)[triangles_of(obj)].tolist()
    edges = Counter(frozenset(pair) for a, b, c in faces for pair in ((a, b), (b, c), (c, a)))
    rim = np.array([list(edge) for edge, uses in edges.items() if uses == 1 and len(edge) == 2])
    return len(set(_labels(rim, count)[rim.ravel()])) if len(rim) else 0
