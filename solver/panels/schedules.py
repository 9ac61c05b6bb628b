"""CSV lists of panels and of members."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from .panels import Panels, signed_area

PANEL_COLUMNS = (
    "object,panel,area_mm2,edges_mm,corners_deg,nodes,neighbours,warp_mm,diagonal_gap_mm,status"
)
MEMBER_COLUMNS = (
    "object,member,length_mm,node_a,node_b,panels,a_x_mm,a_y_mm,a_z_mm,b_x_mm,b_y_mm,b_z_mm"
)


def panel_schedule(meshes: Sequence[Panels]) -> str:
    """A row for each panel. Lists run round it: edge k leaves corner k, which is at node k."""
    return _table(PANEL_COLUMNS, (row for panels in meshes for row in _panel_rows(panels)))


def member_schedule(meshes: Sequence[Panels]) -> str:
    """A row for each edge, with the world coordinates of its two nodes."""
    return _table(MEMBER_COLUMNS, (row for panels in meshes for row in _member_rows(panels)))


def _panel_rows(panels: Panels) -> Iterator[list[object]]:
    mesh = panels._mesh
    neighbours = iter(panels._neighbours())
    starts = mesh._topology.starts[1:-1]
    not_flat = set(panels.not_flat.tolist())
    # The last entry serves the sides of no length, whose edge is -1.
    sides = np.split(
        panels._millimetres * np.append(mesh.edge_lengths(), 0)[mesh.corner_edges], starts
    )
    gaps = panels._millimetres * mesh.diagonal_gaps()
    for face, (outline, nodes) in enumerate(zip(panels.outlines, mesh.faces, strict=True)):
        area = signed_area(outline)
        ring = outline @ [1, 1j]
        turns = np.angle((np.roll(ring, -1) - ring) * (ring - np.roll(ring, 1)).conj(), deg=True)
        yield [
            _as_text(panels.name),
            face + 1,
            f"{abs(area):.3f}",
            _list(f"{side:.3f}" for side in sides[face]),
            _list(f"{180 - turn:.3f}" for turn in np.copysign(1, area) * turns),
            _list(nodes + 1),
            _list("+".join(map(str, next(neighbours))) or "none" for _ in nodes),
            f"{panels.warps[face]:.4f}",
            f"{gaps[face]:.4f}",
            "NOT FLAT" if face in not_flat else "ok",
        ]


def _member_rows(panels: Panels) -> Iterator[list[object]]:
    mesh = panels._mesh
    sharing = panels._panels_by_edge()
    ends = panels._millimetres * mesh.positions[mesh.edges].reshape(-1, 6)
    for edge, length in enumerate(panels._millimetres * mesh.edge_lengths()):
        heading = [_as_text(panels.name), edge + 1, f"{length:.3f}", *(mesh.edges[edge] + 1)]
        yield [*heading, _list(sharing[edge]), *(f"{value:.3f}" for value in ends[edge])]


def _list(items: Iterable[object]) -> str:
    """Not with semicolons, at which some spreadsheets would split the line."""
    return " | ".join(map(str, items))


def _as_text(name: str) -> str:
    """Keep a spreadsheet from taking a name for a formula."""
    return f"'{name}" if name.lstrip().startswith(tuple("=+-@")) else name


def _table(columns: str, rows: Iterable[list[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([columns.split(","), *rows])
    return text.getvalue()
