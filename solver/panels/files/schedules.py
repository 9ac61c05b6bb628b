"""CSV lists of panels, of members and of laths."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..laths import Laths
from ..members import Members
from ..nesting import Nesting
from ..panels import Panels, signed_area
from .drawing import fault_of
from .revisions import Earlier, Row, as_text

PANEL_COLUMNS = (
    "object,panel,area_mm2,edges_mm,corners_deg,nodes,neighbours,warp_mm,diagonal_gap_mm,status,"
    "folds_deg,type,quantity,holes,sheet,thickness_mm,bevels_deg,origin_mm,x_axis,normal"
)
MEMBER_COLUMNS = (
    "object,member,length_mm,node_a,node_b,panels,a_x_mm,a_y_mm,a_z_mm,b_x_mm,b_y_mm,b_z_mm,"
    "fold_deg,twist_deg,a_axis,b_axis,a_cut_deg,b_cut_deg,cut_length_mm,force_n,"
    "a_reaction_x_n,a_reaction_y_n,a_reaction_z_n,b_reaction_x_n,b_reaction_y_n,b_reaction_z_n,"
    "type"
)
STRAIGHT = 1e6
"""Millimetres. A larger radius is no bend."""
LATH_COLUMNS = (
    "object,lath,length_mm,nodes,places_mm,crosses,crossings_deg,bend_radius_mm,"
    "normal_radius_mm,sideways_radius_mm,twist_deg_per_m,closed,sheet,status"
)


def panel_schedule(
    meshes: Sequence[Panels], nesting: Nesting | None = None, earlier: Earlier | None = None
) -> str:
    """A row for each panel. Lists run round it: edge k leaves corner k, which is at node k.

    With an `earlier` schedule each has its `revision`, and deleted panels have rows too.
    """
    parts = [
        (each.name, panel_rows(meshes, nesting, k), each._type_tolerance)
        for k, each in enumerate(meshes)
    ]
    return _table(PANEL_COLUMNS, parts, earlier)


def member_schedule(meshes: Sequence[Panels | Members], earlier: Earlier | None = None) -> str:
    """A row for each edge, with the world coordinates of its two nodes."""
    frames = (each if isinstance(each, Members) else _members_of(each) for each in meshes)
    parts = [(each.name, member_rows(each), each._tolerance) for each in frames]
    return _table(MEMBER_COLUMNS, parts, earlier)


def lath_schedule(nets: Sequence[Laths], nesting: Nesting | None = None) -> str:
    """A row for each whole lath. Lists run along it, with an item for each of its nodes."""
    parts = [(each.name, _lath_rows(nets, nesting, k), 0.0) for k, each in enumerate(nets)]
    return _table(LATH_COLUMNS, parts, None)


def _lath_rows(nets: Sequence[Laths], nesting: Nesting | None, number: int) -> Iterator[Row]:
    net = nets[number]
    for index, lath in enumerate(net.laths):
        placement = nesting.placements.get((number, index)) if nesting else None
        radii = (f"{1 / each:.0f}" if each * STRAIGHT > 1 else "straight" for each in lath.bends)
        yield {
            "object": as_text(net.name),
            "lath": net.numbers[index],
            "length_mm": f"{lath.places[-1]:.3f}",
            "nodes": _list(net.node_numbers[lath.nodes]),
            "places_mm": _numbers(lath.places),
            "crosses": _list("+".join(map(str, net.numbers[each])) or "none" for each in lath.met),
            "crossings_deg": _list(f"{a:.1f}" if a else "none" for a in np.degrees(lath.angles)),
            **dict(zip(LATH_COLUMNS.split(",")[7:10], radii, strict=True)),
            "twist_deg_per_m": f"{np.degrees(1000 * lath.twist):.2f}",
            "closed": "yes" if lath.nodes[0] == lath.nodes[-1] else "no",
            "sheet": placement.sheet + 1 if placement else "",
            "status": fault_of(nets, nesting, number, index) or "ok",
        }


def revisions(panels: Panels, earlier: Earlier) -> list[str]:
    """For each panel "same", "changed" or "new", and then a "deleted" for each that is."""
    rows = earlier.marked(list(panel_rows([panels], None, 0)), panels._type_tolerance)
    return [str(row["revision"]) for row in rows]


def _members_of(panels: Panels) -> Members:
    return Members(
        panels._mesh.positions, (), panels, name=panels.name, millimetres=panels._millimetres
    )


def panel_rows(meshes: Sequence[Panels], nesting: Nesting | None, number: int) -> Iterator[Row]:
    panels = meshes[number]
    sides = panels._sides
    neighbours = panels._neighbours()
    bevels = panels._bevels()
    nodes = panels.node_numbers[panels._mesh.corner_vertices[sides.sources]]
    corners = 180 - np.angle(sides.turns, deg=True)
    spans = panels._edge_lengths()
    gaps = panels._diagonal_gaps()
    quantities = np.bincount(panels.types)
    planes = panels._planes
    origins = (
        planes.vectors(sides.rings, sides.corners[:, 0])
        + planes.centres[planes.owners[sides.rings]]
    )
    directions = planes.vectors(sides.rings, 1j * sides.outward)
    normals = panels.axes[:, 2]
    placements = nesting.placements if nesting else {}
    for index, rings in enumerate(panels._rings):
        own = slice(*sides.starts[index : index + 2])
        cosines = (np.clip(normals[each] @ normals[index], -1, 1) for each in neighbours[own])
        placement = placements.get((number, index))
        yield {
            "object": as_text(panels.name),
            "panel": panels.numbers[index],
            "area_mm2": f"{abs(sum(signed_area(ring[:, 0]) for ring in rings)):.3f}",
            "edges_mm": _numbers(spans[own]),
            "corners_deg": _numbers(corners[own]),
            "nodes": _list(nodes[own]),
            "neighbours": _list(
                "+".join(map(str, panels.numbers[each])) or "none" for each in neighbours[own]
            ),
            "warp_mm": f"{panels.warps[index]:.4f}",
            "diagonal_gap_mm": f"{gaps[index]:.4f}",
            "status": fault_of(meshes, nesting, number, index) or "ok",
            "folds_deg": _numbers(np.degrees(np.arccos(each.min(initial=1))) for each in cosines),
            "type": panels.types[index] + 1,
            "quantity": quantities[panels.types[index]],
            "holes": len(rings) - 1,
            "sheet": placement.sheet + 1 if placement else "",
            "thickness_mm": f"{panels.thickness:.3f}",
            "bevels_deg": _numbers(bevels[own]),
            "origin_mm": _numbers(origins[own.start]),
            "x_axis": _numbers(directions[own.start], 7),
            "normal": _numbers(normals[index], 7),
        }


def member_rows(members: Members) -> Iterator[Row]:
    panels = members._panels
    # A support's reaction stands once, so that a column's sum is the whole.
    reactions = dict(members.reactions)
    for edge, ends in enumerate(members.edges.tolist()):
        row: Row = {
            "object": as_text(members.name),
            "member": members.numbers[edge],
            "length_mm": f"{members.lengths[edge]:.3f}",
        }
        for end, node in zip("ab", ends, strict=True):
            row[f"node_{end}"] = members.node_numbers[node]
            for axis, value in zip("xyz", members.points[node], strict=True):
                row[f"{end}_{axis}_mm"] = f"{value:.3f}"
            if members.axes[node].any():
                row[f"{end}_axis"] = _numbers(members.axes[node], 7)
            if node in reactions:
                for axis, value in zip("xyz", reactions.pop(node), strict=True):
                    row[f"{end}_reaction_{axis}_n"] = f"{value:z.6g}"
        if panels and edge < len(members.folds):
            rings = panels._mesh.corner_faces[panels._corners_by_edge[edge]]
            row["panels"] = _list(panels.numbers[panels._owners[rings]])
            angles = np.degrees([members.folds[edge], members.twists[edge], *members.cuts[edge]])
            for column, angle in zip(("fold", "twist", "a_cut", "b_cut"), angles, strict=True):
                row[f"{column}_deg"] = f"{angle:z.3f}"
        if edge < len(members.cut_lengths):
            row["cut_length_mm"] = f"{members.cut_lengths[edge]:.3f}"
            row["type"] = members.types[edge] + 1
        if members.forces is not None:
            row["force_n"] = f"{members.forces[edge]:z.6g}"
        yield row


def _numbers(values: Iterable[float], digits: int = 3) -> str:
    return _list(f"{value:z.{digits}f}" for value in values)


def _list(items: Iterable[object]) -> str:
    """Not with semicolons, at which some spreadsheets would split the line."""
    return " | ".join(map(str, items))


def _table(
    columns: str, parts: list[tuple[str, Iterator[Row], float]], earlier: Earlier | None
) -> str:
    """The `parts` are each object's name, its rows, and the tolerance of a change."""
    text = io.StringIO()
    writer = csv.DictWriter(
        text, columns.split(",") + ["revision"] * bool(earlier), extrasaction="ignore"
    )
    writer.writeheader()
    for name, rows, tolerance in parts:
        before = earlier.of(name, is_alone=len(parts) == 1) if earlier else None
        writer.writerows(before.marked(list(rows), tolerance) if before else rows)
    return text.getvalue()
