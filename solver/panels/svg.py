"""SVG at true size, with layers that Inkscape knows."""

from collections.abc import Sequence
from xml.sax.saxutils import escape

from .drawing import CUT, LABELS, NOT_FLAT, Drawing, Label, Outline
from .panels import Panels


def svg_text(meshes: Sequence[Panels]) -> str:
    """One polygon for each panel. A user unit is a millimetre."""
    drawing = Drawing(meshes)
    width = f"{drawing.width:.4f}"
    height = f"{drawing.height:.4f}"
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<svg xmlns="http://www.w3.org/2000/svg" '
        'xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape" '
        f'width="{width}mm" height="{height}mm" viewBox="0 0 {width} {height}">',
    ]
    for layer, colour in ((CUT, "black"), (NOT_FLAT, "red")):
        look = f'fill="none" stroke="{colour}" stroke-width="{drawing.gap / 20:.4f}"'
        shapes = [
            _polygon(each, drawing.height) for each in drawing.outlines if each.layer == layer
        ]
        lines += _layer(layer, look, shapes)
    look = 'fill="blue" font-family="sans-serif" text-anchor="middle"'
    lines += _layer(LABELS, look, [_text(label, drawing.height) for label in drawing.labels])
    return "\n".join([*lines, "</svg>\n"])


def _layer(name: str, look: str, lines: list[str]) -> list[str]:
    opening = f'<g id="{name}" inkscape:groupmode="layer" inkscape:label="{name}" {look}>'
    return [opening, *lines, "</g>"]


def _polygon(outline: Outline, top: float) -> str:
    points = " ".join(f"{x:.4f},{top - y:.4f}" for x, y in outline.points.tolist())
    return f'<polygon points="{points}"/>'


def _text(label: Label, top: float) -> str:
    place = f'x="{label.x:.4f}" y="{top - label.y + label.height / 2:.4f}"'
    return f'<text {place} font-size="{1.35 * label.height:.4f}">{escape(label.text)}</text>'
