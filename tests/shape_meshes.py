"""Generated architectural meshes, and measures of them that use none of the product's code."""

import igl
import numpy as np


def grid(cells, height, size=1.0):
    """Points and quads over the square from -size to size. `height(u, v)` takes -1 to 1."""
    u, v = np.indices((cells + 1, cells + 1)).reshape(2, -1) * 2 / cells - 1
    firsts = [i * (cells + 1) + j for i in range(cells) for j in range(cells)]
    quads = [[k, k + cells + 1, k + cells + 2, k + 1] for k in firsts]
    return size * np.column_stack([u, v, height(u, v)]), quads


def honeycomb(cells, height, size=1.0):
    ring = [(1, 1), (0, 2), (-1, 1), (-1, -1), (0, -2), (1, -1)]
    numbers = {}
    faces = [
        [numbers.setdefault((2 * i + j % 2 + a, 3 * j + b), len(numbers)) for a, b in ring]
        for i in range(cells)
        for j in range(cells)
    ]
    plan = np.array(list(numbers)) * [3**0.5, 1]
    plan -= plan.mean(axis=0)
    u, v = plan.T / abs(plan).max()
    return size * np.column_stack([u, v, height(u, v)]), faces


def level(u, v):
    return 0 * u


def waves(u, v):
    return 0.2 * np.sin(2.3 * u + 0.8 * v) * np.cos(1.7 * v)


def saddle(u, v):
    return 0.3 * (u * u - v * v)


def dome(u, v):
    return np.sqrt(3 - u * u - 1.3 * v * v)


def hemisphere(rings=24, radius=1.0):
    """Points and triangles; the pole is one vertex for each meridian."""
    polar, around = np.indices((rings + 1, 4 * rings)).reshape(2, -1) * np.pi / (2 * rings)
    points = np.column_stack(
        [np.sin(polar) * np.cos(around), np.sin(polar) * np.sin(around), np.cos(polar)]
    )
    a = np.arange(rings * 4 * rings).reshape(rings, -1)
    b, step = np.roll(a, -1, axis=1), 4 * rings
    triangles = np.stack([a, a + step, b + step, a, b + step, b], axis=-1).reshape(-1, 3)
    return radius * points, triangles.tolist()


def planes(points, faces):
    """Each face's centre and its best-fit plane's unit normal, on the side of its winding."""
    for face in faces:
        corners = points[face] - points[face].mean(axis=0)
        normal = np.linalg.svd(corners)[2][2]
        winding = np.cross(corners, np.roll(corners, -1, axis=0)).sum(axis=0)
        yield points[face].mean(axis=0), normal * np.copysign(1, normal @ winding)


def warps(points, faces):
    fits = zip(faces, planes(points, faces), strict=True)
    return np.array(
        [abs((points[face] - centre) @ normal).max() for face, (centre, normal) in fits]
    )


def faces_of(obj):
    return [list(face.vertices) for face in obj.data.polygons]


def edge_faces(faces):
    table = {}
    for number, face in enumerate(faces):
        for edge in zip(face, np.roll(face, -1).tolist(), strict=True):
            table.setdefault(tuple(sorted(edge)), []).append(number)
    return table


def folds(points, faces):
    """In degrees, between the best-fit planes at each edge that has two faces."""
    normals = np.array([normal for _, normal in planes(points, faces)])
    a, b = normals[np.array([pair for pair in edge_faces(faces).values() if len(pair) == 2]).T]
    return np.degrees(np.arccos(np.clip((a * b).sum(axis=1), -1, 1)))


def _neighbours(faces, step):
    return [face[(k + step) % len(face)] for face in faces for k in range(len(face))]


def sides(points, faces):
    """The length of the side that leaves each corner."""
    return np.linalg.norm(points[_neighbours(faces, 1)] - points[_neighbours(faces, 0)], axis=1)


def angles(points, faces):
    """In degrees, from the law of cosines."""
    before, own, after = (points[_neighbours(faces, step)] for step in (-1, 0, 1))
    a, b, c = (np.linalg.norm(d, axis=1) for d in (before - own, after - own, after - before))
    return np.degrees(np.arccos(np.clip((a * a + b * b - c * c) / (2 * a * b), -1, 1)))


def distances(points, surface, faces):
    fans = [[face[0], *face[k : k + 2]] for face in faces for k in range(1, len(face) - 1)]
    return np.sqrt(igl.point_mesh_squared_distance(points, surface, np.array(fans))[0])


def obj_text(points, faces):
    lines = [f"v {x!r} {y!r} {z!r}" for x, y, z in points.tolist()]
    return "\n".join(lines + ["f " + " ".join(str(k + 1) for k in face) for face in faces]) + "\n"


def load_obj(path):
    rows = [line.split() for line in path.read_text().splitlines() if line[:2] in ("v ", "f ")]
    points = np.array([row[1:4] for row in rows if row[0] == "v"], float)
    return points, [[int(w.split("/")[0]) - 1 for w in row[1:]] for row in rows if row[0] == "f"]
