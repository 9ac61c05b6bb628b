"""An earlier schedule, and which parts differ from it."""

import csv
import io
import re
from collections.abc import Mapping

import numpy as np

from ...arrays import Complex, Floats, Ints, lengths
from ...errors import InputError
from ...late import spatial
from ...mesh.numbers import settled
from ..members import Members

Row = dict[str, object]
NEEDED = {
    "panel": ("object", "panel", "edges_mm", "corners_deg", "area_mm2", "warp_mm"),
    "member": ("object", "member", "length_mm", "node_a", "node_b"),
}


class Earlier:
    """From the `text` of a schedule of panels or of members, which a spreadsheet may have saved."""

    def __init__(self, text: str) -> None:
        header = text.partition("\n")[0]
        try:
            reader = csv.DictReader(
                io.StringIO(text), delimiter=max(",;\t", key=header.count), restval=""
            )
            rows: list[Row] = [dict(row) for row in reader]
        except csv.Error as error:
            raise InputError(f"this is no CSV file: {error}") from None
        self.kind = "member" if "member" in (reader.fieldnames or ()) else "panel"
        """The column that has the parts' numbers."""
        if missing := [name for name in NEEDED[self.kind] if name not in (reader.fieldnames or ())]:
            raise InputError(f"this is no schedule of ours: it has no column '{missing[0]}'")
        self._rows = [row for row in rows if row[self.kind]]
        for row in self._rows:
            row[self.kind] = int(_figures(row, self.kind, count=1)[0])

    @property
    def names(self) -> list[str]:
        """Of its objects, as the schedule spells them."""
        return list(dict.fromkeys(str(row["object"]) for row in self._rows))

    def of(self, name: str, *, is_alone: bool) -> "Earlier":
        """One object's rows. The only object is the same as before, whatever it is now called."""
        part = object.__new__(Earlier)
        part.kind = self.kind
        is_renamed = is_alone and len(self.names) == 1
        part._rows = [row for row in self._rows if is_renamed or row["object"] == as_text(name)]
        return part

    @property
    def _present(self) -> list[Row]:
        return [row for row in self._rows if row.get("revision") != "deleted"]

    def marked(self, rows: list[Row], tolerance: float) -> list[Row]:
        """One object's `rows` with their `revision`, and then those that have been deleted.

        A part is the same if it could be made from the earlier row, to `tolerance` millimetres.
        """
        before = {row[self.kind]: row for row in self._present}
        difference = _panel_difference if self.kind == "panel" else _member_difference
        marked = []
        for row in rows:
            old = before.pop(row[self.kind], None)
            revision = (
                "new" if old is None else "same" if difference(old, row) <= tolerance else "changed"
            )
            marked.append(row | {"revision": revision})
        gone = {"revision": "deleted", "type": "", "quantity": "", "sheet": ""}
        # What was read from a file is as little to be trusted as a name.
        kept = ({key: _as_cell(cell) for key, cell in row.items()} for row in before.values())
        return marked + [row | gone for row in kept]

    def renumber(self, members: Members) -> None:
        """Give parts that have no stored numbers those of the earlier parts in their places."""
        rows, panels = self._present, members._panels
        if not rows:
            return
        numbers = np.array([row[self.kind] for row in rows], np.int64)
        highest = max(int(str(row[self.kind])) for row in self._rows)
        if self.kind == "panel":
            corners = [_corners_in_place(row) for row in rows]
            nodes = np.concatenate(
                [_figures(row, "nodes", len(own)) for row, own in zip(rows, corners, strict=True)]
            )
            assert panels
            centres = panels._millimetres * panels.centres
            panels.numbers = _nearest(
                centres, np.array([each.mean(axis=0) for each in corners]), numbers, highest
            )
        else:
            corners = [
                np.array(
                    [[_figures(row, f"{end}_{axis}_mm", 1)[0] for axis in "xyz"] for end in "ab"]
                )
                for row in rows
            ]
            nodes = np.concatenate(
                [_figures(row, f"node_{end}", 1) for row in rows for end in "ab"]
            )
            middles = members.points[members.edges].mean(axis=1)
            members.numbers = _nearest(middles, np.mean(corners, axis=1), numbers, highest)
        known, firsts = np.unique(nodes.astype(np.int64), return_index=True)
        members.node_numbers = _nearest(
            members.points, np.vstack(corners)[firsts], known, known[-1]
        )
        if panels:
            panels.node_numbers = members.node_numbers


def as_text(name: str) -> str:
    """Keep a spreadsheet from taking a name for a formula.

    One that splits lines at semicolons or tabs heeds no quotes within a line, so a cell can also
    start after those.
    """
    return re.sub(r"""(^|[;\t\r\n])(?=[\s"]*[-=+@])""", r"\1'", name)


def _as_cell(cell: object) -> object:
    return (
        cell if re.fullmatch(r"(-?[\d.,]+(e[-+]\d+)?( \| |$))*", str(cell)) else as_text(str(cell))
    )


def _figures(row: Mapping[str, object], column: str, count: int | None = None) -> Floats:
    """A cell's numbers. An empty one is 0."""
    text = str(row.get(column) or 0)
    try:
        figures = np.array([float(each.replace(",", ".")) for each in text.split("|")])
    except ValueError:
        figures = np.full(1, np.nan)
    if not (abs(figures) < 1e15).all() or len(figures) != (count or len(figures)):
        raise InputError(f"the schedule has {text[:40]!r} under '{column}'")
    return figures


def _outline(row: Row) -> Complex:
    """Its first corner is at 0, and its first side along x."""
    edges = _figures(row, "edges_mm")
    turns = np.radians(180 - _figures(row, "corners_deg", len(edges)))
    sides = edges * np.exp(1j * (np.cumsum(turns) - turns[0]))
    return np.cumsum(sides) - sides


def _corners_in_place(row: Row) -> Floats:
    origin, right, normal = (_figures(row, name, 3) for name in ("origin_mm", "x_axis", "normal"))
    outline = _outline(row)
    axes = np.array([right, np.cross(normal, right)])
    return origin + np.column_stack([outline.real, outline.imag]) @ axes


def _panel_difference(old: Row, new: Row) -> float:
    """In millimetres: of the distances between corners, the warp, the mitres and the holes."""
    a, b = _outline(old), _outline(new)
    warp, thickness, holes, area = (
        abs(_figures(old, name, 1) - _figures(new, name, 1))[0]
        for name in ("warp_mm", "thickness_mm", "holes", "area_mm2")
    )
    if len(a) != len(b) or holes:
        return np.inf
    depth = _figures(new, "thickness_mm", 1)
    setbacks = [
        depth * np.tan(np.radians(np.resize(_figures(row, "bevels_deg"), len(a))))
        for row in (old, new)
    ]
    shapes = (
        max(
            abs(abs(a - a[:, None]) - abs(np.roll(b, k) - np.roll(b, k)[:, None])).max(),
            abs(setbacks[0] - np.roll(setbacks[1], k)).max(),
        )
        for k in range(len(a))
    )
    return float(max(min(shapes), warp, thickness, area / (_figures(new, "edges_mm").sum() + 1e-9)))


def _member_difference(old: Row, new: Row) -> float:
    """In millimetres. A cut counts as its slope over a depth of 100."""
    spans = [
        abs(_figures(old, name, 1) - _figures(new, name, 1))[0]
        for name in ("length_mm", "cut_length_mm")
    ]
    a, b = (np.sort([_figures(row, f"{end}_cut_deg", 1)[0] for end in "ab"]) for row in (old, new))
    return float(max(*spans, 100 * np.radians(abs(a - b).max())))


def _nearest(places: Floats, before: Floats, numbers: Ints, highest: int) -> Ints:
    """For each of the `places`, the number of the earlier one if each is the other's nearest."""
    tree = spatial.KDTree(before)
    nearest = tree.query(places)[1]
    is_mutual = spatial.KDTree(places).query(before)[1][nearest] == np.arange(len(places))
    spacings = tree.query(before, [2])[0][:, 0]
    is_same = is_mutual & (lengths(places - before[nearest]) < spacings[nearest] / 2)
    return settled(np.where(is_same, numbers[nearest], 0), highest)
