"""IFC 4 in millimetres, with Z up: an IfcPlate for each panel, and an IfcMember for each beam."""

import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from string import ascii_lowercase, ascii_uppercase, digits

from ..members import Members
from .parts import Part, parts_of
from .revisions import Earlier

NAMESPACE = uuid.UUID("6f1d3c52-8a47-4be0-9c1e-2d7b5a90e3f4")
"""Of the identifiers. Another would make every part of every user's model a new one."""
BASE_64 = digits + ascii_uppercase + ascii_lowercase + "_$"
ENTITIES = {"panel": ("IFCPLATE", ".CURTAIN_PANEL."), "beam": ("IFCMEMBER", ".MEMBER.")}
MEASURES = {"_mm": "IFCLENGTHMEASURE", "_mm2": "IFCREAL", "_deg": "IFCREAL", "_n": "IFCREAL"}
"""By the ending of a column of the schedule."""
COUNTS = ("panel", "member", "type", "quantity", "holes", "node_a", "node_b")
LONGEST_NAME = 200


class Raw(str):
    """Written as it is: a reference, or one of an enumeration. Any other string is text."""


def ifc_text(frames: Sequence[Members], earlier: Earlier | None = None) -> str:
    """The parts of each of the `frames`. Their identifiers follow from its `identity`."""
    file = _File()
    seen: set[str] = set()
    elements = []
    for members in frames:
        identity = members.identity + f" {members.name}" * (members.identity in seen)
        seen.add(members.identity)
        before = earlier.of(members.name, is_alone=len(frames) == 1) if earlier else None
        elements += file.add_parts(members.name[:LONGEST_NAME], identity, parts_of(members, before))
    file.add_building(frames[0].identity, frames[0].name[:LONGEST_NAME], elements)
    time = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S")
    header = [
        "ISO-10303-21;",
        "HEADER;",
        "FILE_DESCRIPTION(('ViewDefinition [ReferenceView]'),'2;1');",
        f"FILE_NAME('','{time}',(''),(''),'AA-ADMM','AA-ADMM','');",
        "FILE_SCHEMA(('IFC4'));",
        "ENDSEC;",
        "DATA;",
    ]
    return "\n".join([*header, *file.lines, "ENDSEC;", "END-ISO-10303-21;", ""])


class _File:
    def __init__(self) -> None:
        self.lines: list[str] = []
        origin = self.add(
            "IFCAXIS2PLACEMENT3D", self.add("IFCCARTESIANPOINT", [0.0] * 3), None, None
        )
        self._world = self.add("IFCLOCALPLACEMENT", None, origin)
        self._origin = origin
        self._model = self.add(
            "IFCGEOMETRICREPRESENTATIONCONTEXT", None, "Model", 3, 1e-5, origin, None
        )
        self._body = self.add(
            "IFCGEOMETRICREPRESENTATIONSUBCONTEXT", "Body", "Model", *[Raw("*")] * 4, self._model,
            None, Raw(".MODEL_VIEW."), None,
        )  # fmt: skip

    def add(self, entity: str, *attributes: object) -> Raw:
        number = Raw(f"#{len(self.lines) + 1}")
        self.lines.append(f"{number}={entity}{_spelled(attributes)};")
        return number

    def rooted(self, entity: str, key: str, name: str | None, *attributes: object) -> Raw:
        """An entity with an identifier that its `key` gives, no history and no description."""
        number = uuid.uuid5(NAMESPACE, f"{entity} {key!a}").int
        identifier = "".join(BASE_64[number >> shift & 63] for shift in range(126, -1, -6))
        return self.add(entity, identifier, None, name, None, *attributes)

    def add_building(self, key: str, name: str, elements: list[Raw]) -> None:
        units = [
            self.add("IFCSIUNIT", Raw("*"), Raw(kind), prefix, Raw(unit))
            for kind, prefix, unit in (
                (".LENGTHUNIT.", Raw(".MILLI."), ".METRE."),
                (".PLANEANGLEUNIT.", None, ".RADIAN."),
            )
        ]
        assignment = self.add("IFCUNITASSIGNMENT", units)
        whole = self.rooted("IFCPROJECT", key, name, None, None, None, [self._model], assignment)
        place = None
        for entity, label, unset in (
            ("IFCSITE", "Site", 5),
            ("IFCBUILDING", "Building", 3),
            ("IFCBUILDINGSTOREY", "Envelope", 1),
        ):
            place = self.add("IFCLOCALPLACEMENT", place, self._origin)
            rest = (None, place, None, None, Raw(".ELEMENT."), *[None] * unset)
            within = self.rooted(entity, key, label, *rest)
            self.rooted("IFCRELAGGREGATES", f"{key} {label}", None, whole, [within])
            whole = within
        if elements:
            self.rooted("IFCRELCONTAINEDINSPATIALSTRUCTURE", key, None, elements, whole)

    def add_parts(self, name: str, identity: str, parts: Iterator[Part]) -> list[Raw]:
        by_type = defaultdict(list)
        for part in parts:
            by_type[part.kind, part.type].append(
                self._add_part(name, f"{identity} {part.key}", part)
            )
        for (kind, number), elements in by_type.items():
            entity, predefined = ENTITIES[kind]
            key, label = f"{identity} {kind} {number}", f"{name} {kind} type {number}"
            rest = (None, None, None, str(number), None, Raw(predefined))
            shared = self.rooted(f"{entity}TYPE", key, label, *rest)
            self.rooted("IFCRELDEFINESBYTYPE", key, None, elements, shared)
        return [element for elements in by_type.values() for element in elements]

    def _add_part(self, name: str, key: str, part: Part) -> Raw:
        # Viewers work in single precision, so the points are given from the part's middle.
        middle = part.points.mean(axis=0).round()
        axes = self.add(
            "IFCAXIS2PLACEMENT3D", self.add("IFCCARTESIANPOINT", middle.tolist()), None, None
        )
        place = self.add("IFCLOCALPLACEMENT", self._world, axes)
        points = self.add("IFCCARTESIANPOINTLIST3D", (part.points - middle).round(4).tolist())
        faces = [self.add("IFCINDEXEDPOLYGONALFACE", [k + 1 for k in face]) for face in part.faces]
        body = self.add(
            "IFCPOLYGONALFACESET", points, Raw(".T." if part.is_solid else ".F."), faces, None
        )
        shape = self.add("IFCSHAPEREPRESENTATION", self._body, "Body", "Tessellation", [body])
        shapes = self.add("IFCPRODUCTDEFINITIONSHAPE", None, None, [shape])
        label = f"{name} {part.kind} {part.number}"
        element = self.rooted(
            ENTITIES[part.kind][0], key, label, None, place, shapes, str(part.number), None
        )
        figures = [
            self.add("IFCPROPERTYSINGLEVALUE", column, None, _value(column, str(value)), None)
            for column, value in part.figures.items()
            if column != "object" and value != ""
        ]
        properties = self.rooted("IFCPROPERTYSET", key, "AA_ADMM_Schedule", figures)
        self.rooted("IFCRELDEFINESBYPROPERTIES", key, None, [element], properties)
        return element


def _value(column: str, text: str) -> Raw:
    """A cell of the schedule. Its lists stay text."""
    measure = MEASURES.get(column[column.rfind("_") :])
    if column in COUNTS:
        return Raw(f"IFCINTEGER({text})")
    if measure and "|" not in text:
        return Raw(f"{measure}({_spelled(float(text))})")
    return Raw(f"IFCTEXT({_spelled(text)})")


def _spelled(value: object) -> str:
    if value is None:
        return "$"
    if isinstance(value, Raw | int):
        return str(value)
    if isinstance(value, float):
        return f"{value:.6f}".rstrip("0")
    if isinstance(value, str):
        return f"'{''.join(map(_letter, value))}'"
    assert isinstance(value, list | tuple)
    return f"({','.join(map(_spelled, value))})"


def _letter(letter: str) -> str:
    """The file is ASCII, and a quote or a backslash is doubled."""
    if " " <= letter <= "~":
        return letter * (1 + (letter in "'\\"))
    code = 0xFFFD if 0xD800 <= ord(letter) < 0xE000 else ord(letter)
    return f"\\X2\\{code:04X}\\X0\\" if code < 0x10000 else f"\\X4\\{code:08X}\\X0\\"
