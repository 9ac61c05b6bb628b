"""SVG at true size, with layers that Inkscape knows."""

from collections.abc import Sequence
from xml.sax.saxutils import escape

from ..nesting import Nesting
from ..panels import Panels
from .drawing import LAYERS, Drawing, Label, Line

HAIRLINE = 0.025
"""Millimetres. A laser that is driven as a printer engraves wider lines instead of cutting them."""


def svg_text(meshes: Sequence[Panels], nesting: Nesting | None = None) -> str:
    """One polygon for each panel and each hole. A user unit is a millimetre."""
    drawing = Drawing(meshes, nesting)
    width = f"{drawing.width:.4f}"
    height = f"{drawing.height:.4f}"
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<svg xmlns="http://www.w3.org/2000/svg" '
        'xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape" '
        f'width="{width}mm" height="{height}mm" viewBox="0 0 {width} {height}">',
    ]
    for layer, colour in LAYERS.items():
        if layer == "LABELS":
            look = f'fill="{colour}" font-family="sans-serif" text-anchor="middle"'
            shapes = [_text(label, drawing.height) for label in drawing.labels]
        else:
            look = f'fill="none" stroke="{colour}" stroke-width="{HAIRLINE}"'
            shapes = [_line(each, drawing.height) for each in drawing.lines if each.layer == layer]
        opening = f'<g id="{layer}" inkscape:groupmode="layer" inkscape:label="{layer}" {look}>'
        lines += [opening, *shapes, "</g>"]
    return "\n".join([*lines, "</svg>\n"])


def _line(line: Line, top: float) -> str:
    points = " ".join(f"{z.real:.4f},{top - z.imag:.4f}" for z in line.points.tolist())
    return f'<{"polygon" if line.is_closed else "polyline"} points="{points}"/>'


def _text(label: Label, top: float) -> str:
    place = f'x="{label.middle.real:.4f}" y="{top - label.middle.imag + label.height / 2:.4f}"'
    look = f'font-size="{1.35 * label.height:.4f}"' + ' display="none"' * label.is_number
    return f"<text {place} {look}>{escape(label.text)}</text>"
