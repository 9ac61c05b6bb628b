"""What Blender keeps on an object between solves, as comments at the end of an OBJ file.

A line `solve 1 TOLERANCE FACE_CLOSENESS LEVELS FLOORS ALLOWANCE AIMS...` comes first. Then each
vertex has a line `node` with its three points of the record, Z up, and 1 if it is on a kept joint.
"""

from dataclasses import replace

import numpy as np

from ....solver import InputError
from ....solver.shape import Design, KeptJoints, Record, Result
from .obj import ObjFile

FORMAT = "1"


def memory_of(design: Design, result: Result) -> list[str]:
    record = result.record
    assert record
    unset = KeptJoints(vertices=np.zeros(len(record.solved)))
    joints = next((each for each in design.constraints if isinstance(each, KeptJoints)), unset)
    figures = (
        design.tolerance,
        design.face_closeness,
        joints.levels,
        joints.floors,
        joints.allowance,
    )
    table = np.column_stack(
        [record.solved, record.anchor, record.feet, np.asarray(joints.vertices)]
    )
    head = ["solve", FORMAT, *(repr(float(each)) for each in figures), *sorted(record.aims)]
    return [" ".join(head), *(f"node {' '.join(map(repr, row))}" for row in table.tolist())]


def remembering(
    design: Design, source: ObjFile, reference: ObjFile | None, *, has_tolerance: bool
) -> Design:
    """The `design` with the record of its file, and with what Panelise asked if it laid the mesh.

    Comments that do not fit the file's vertices are left over from another mesh.
    """
    head, *rows = [line.split() for line in source.memory] or [[]]
    if head[:1] == ["solve"] and head[1:2] != [FORMAT]:
        raise InputError(f"{source.name} was written by a later version; update AA-ADMM")
    try:
        tolerance, face_closeness, levels, floors, allowance = map(float, head[2:7])
        table = np.array([row[1:] for row in rows], float).reshape(len(source.points), 10)
    except ValueError:
        return design
    if not np.isfinite(table).all():
        return design
    design = replace(
        design, record=Record(table[:, :3], table[:, 3:6], table[:, 6:9], frozenset(head[7:]))
    )
    if not (reference and design._record and face_closeness):
        return design
    joints = KeptJoints(
        vertices=table[:, 9] > 0,
        levels=levels,
        floors=bool(floors),
        allowance=allowance,
        seams=reference.segments,
    )
    return replace(
        design,
        constraints=[*design.constraints, *[joints] * bool(table[:, 9].any())],
        face_closeness=design.face_closeness or face_closeness,
        tolerance=design.tolerance if has_tolerance else tolerance,
    )
