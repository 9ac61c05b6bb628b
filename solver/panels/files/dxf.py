"""DXF release 2000, the oldest that can state its unit.

That release wants a handle on every record, and all of its tables even where they are empty.
"""

from collections.abc import Iterator, Sequence
from itertools import count

from ..nesting import Nesting
from ..panels import Panels
from .drawing import LAYERS, Drawing, Label, Line

COLOURS = {"red": 1, "green": 3, "blue": 5, "magenta": 6, "black": 7, "gray": 8}
MILLIMETRES = 4
"""The code of that unit."""
SPACES = {"*Model_Space": "1", "*Paper_Space": "2"}
ROOT, GROUPS, PLOT_STYLES, PLOT_STYLE = "3456"
"""These and the spaces have fixed handles, since other records point to them."""

Tag = tuple[int, object]
Tags = Iterator[Tag]


def dxf_text(meshes: Sequence[Panels], nesting: Nesting | None = None) -> str:
    """One closed polyline for each panel and each hole. The text is ASCII, whatever the names."""
    return "".join(
        f"{code:3}\r\n{f'{value:.6f}' if isinstance(value, float) else value}\r\n"
        for code, value in _File(Drawing(meshes, nesting)).tags()
    )


class _File:
    def __init__(self, drawing: Drawing) -> None:
        self._drawing = drawing
        self._handles = (f"{number:X}" for number in count(16))

    def tags(self) -> Tags:
        body = {
            "CLASSES": [],
            "TABLES": list(self._tables()),
            "BLOCKS": list(self._blocks()),
            "ENTITIES": list(self._entities()),
            "OBJECTS": list(_objects()),
        }
        for name, tags in {"HEADER": list(self._header()), **body}.items():
            yield from [(0, "SECTION"), (2, name), *tags, (0, "ENDSEC")]
        yield 0, "EOF"

    def _header(self) -> Tags:
        yield from [(9, "$ACADVER"), (1, "AC1015"), (9, "$DWGCODEPAGE"), (3, "ANSI_1252")]
        yield from [(9, "$HANDSEED"), (5, next(self._handles))]
        yield from [(9, "$INSUNITS"), (70, MILLIMETRES), (9, "$MEASUREMENT"), (70, 1)]
        yield from [(9, "$EXTMIN"), *_point(0)]
        yield from [(9, "$EXTMAX"), *_point(complex(self._drawing.width, self._drawing.height))]

    def _tables(self) -> Tags:
        width, height = self._drawing.width, self._drawing.height
        view = [
            *_point(0)[:2],
            *_point(1 + 1j, 11)[:2],
            *_point(complex(width, height) / 2, 12)[:2],
        ]
        view += [(40, float(max(width, height))), (41, 1.0)]
        solid: list[Tag] = [(3, ""), (72, 65), (73, 0), (40, 0.0)]
        layers: dict[str, list[Tag]] = {
            name: [(62, COLOURS[colour]), (6, "Continuous"), (370, 0), (390, PLOT_STYLE)]
            for name, colour in {"0": "black", **LAYERS}.items()
        }
        font: list[Tag] = [(40, 0.0), (41, 1.0), (50, 0.0), (71, 0), (42, 2.5), (3, "txt"), (4, "")]
        yield from self._table("VPORT", "Viewport", {"*Active": view})
        yield from self._table(
            "LTYPE", "Linetype", dict.fromkeys(("ByBlock", "ByLayer", "Continuous"), solid)
        )
        yield from self._table("LAYER", "Layer", layers)
        yield from self._table("STYLE", "TextStyle", {"Standard": font})
        yield from self._table("VIEW", "View", {})
        yield from self._table("UCS", "UCS", {})
        yield from self._table("APPID", "RegApp", {"ACAD": []})
        yield from self._table("DIMSTYLE", "DimStyle", {"Standard": []})
        yield from self._table("BLOCK_RECORD", "Block", {name: [] for name in SPACES})

    def _table(self, kind: str, subclass: str, records: dict[str, list[Tag]]) -> Tags:
        table = next(self._handles)
        yield from [(0, "TABLE"), (2, kind), (5, table), (330, 0), (100, "AcDbSymbolTable")]
        yield 70, len(records)
        if kind == "DIMSTYLE":
            yield 100, "AcDbDimStyleTable"
        for name, tags in records.items():
            handle = SPACES.get(name) or next(self._handles)
            yield from [(0, kind), (105 if kind == "DIMSTYLE" else 5, handle), (330, table)]
            yield from [(100, "AcDbSymbolTableRecord"), (100, f"AcDb{subclass}TableRecord")]
            yield from [(2, name), *([] if name in SPACES else [(70, 0)]), *tags]
        yield 0, "ENDTAB"

    def _blocks(self) -> Tags:
        for name, owner in SPACES.items():
            yield from self._entity("BLOCK", "0", owner)
            yield from [(100, "AcDbBlockBegin"), (2, name), (70, 0), *_point(0), (3, name), (1, "")]
            yield from [*self._entity("ENDBLK", "0", owner), (100, "AcDbBlockEnd")]

    def _entities(self) -> Tags:
        for line in self._drawing.lines:
            yield from self._outline(line) if line.is_closed else self._stroke(line)
        for label in self._drawing.labels:
            yield from self._text(label)

    def _entity(self, kind: str, layer: str, owner: object = SPACES["*Model_Space"]) -> list[Tag]:
        return [(0, kind), (5, next(self._handles)), (330, owner), (100, "AcDbEntity"), (8, layer)]

    def _outline(self, line: Line) -> Tags:
        opening = self._entity("POLYLINE", line.layer)
        handle = dict(opening)[5]
        yield from [*opening, (100, "AcDb2dPolyline"), (66, 1), *_point(0), (70, 1)]
        for point in line.points.tolist():
            yield from self._entity("VERTEX", line.layer, handle)
            yield from [(100, "AcDbVertex"), (100, "AcDb2dVertex"), *_point(point), (70, 0)]
        yield from self._entity("SEQEND", line.layer, handle)

    def _stroke(self, line: Line) -> Tags:
        yield from self._entity("LWPOLYLINE", line.layer)
        yield from [(100, "AcDbPolyline"), (90, len(line.points)), (70, 0)]
        for point in line.points.tolist():
            yield from _point(point)[:2]

    def _text(self, label: Label) -> Tags:
        yield from [*self._entity("TEXT", "LABELS"), (60, int(label.is_number))]
        yield from [(100, "AcDbText"), *_point(label.middle), (40, float(label.height))]
        yield from [(1, _escaped(label.text)), (72, 1), *_point(label.middle, 11)]
        yield from [(100, "AcDbText"), (73, 2)]


def _objects() -> Tags:
    yield from [(0, "DICTIONARY"), (5, ROOT), (330, 0), (100, "AcDbDictionary"), (281, 1)]
    yield from [(3, "ACAD_GROUP"), (350, GROUPS), (3, "ACAD_PLOTSTYLENAME"), (350, PLOT_STYLES)]
    yield from [(0, "DICTIONARY"), (5, GROUPS), (330, ROOT), (100, "AcDbDictionary"), (281, 1)]
    yield from [(0, "ACDBDICTIONARYWDFLT"), (5, PLOT_STYLES), (330, ROOT), (100, "AcDbDictionary")]
    yield from [(281, 1), (3, "Normal"), (350, PLOT_STYLE)]
    yield from [(100, "AcDbDictionaryWithDefault"), (340, PLOT_STYLE)]
    yield from [(0, "ACDBPLACEHOLDER"), (5, PLOT_STYLE), (330, PLOT_STYLES)]


def _point(point: complex, code: int = 10) -> list[Tag]:
    return [(code, float(point.real)), (code + 10, float(point.imag)), (code + 20, 0.0)]


def _escaped(text: str) -> str:
    """Spell out what is not ASCII, and the signs that start DXF's own control codes."""
    units = memoryview(text.encode("utf-16-le")).cast("H")
    signs = (chr(u) if u < 127 and chr(u) not in "\\%^" else f"\\U+{u:04X}" for u in units)
    # More programs read the degree sign's own code.
    return "".join("%%d" if u == ord("°") else sign for u, sign in zip(units, signs, strict=True))
