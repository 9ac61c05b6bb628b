"""The animator's pages name controls as the sidebar draws them."""

import re
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock

import bpy
import pytest

from aa_admm.aa_admm_addon.common.settings.tables import settings_under
from aa_admm.aa_admm_addon.simulation.roles import ROLES

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGES = ("simulation", "character", "directing", "props", "playback", "damage", "bought-garments")
PAGES = {name: (DOCS / f"{name}.md").read_text("utf-8") for name in (*PAGES, "fabrics")}


def drawn_by(panel):
    """(label, Python path) of each control. A button's path is empty."""
    layout = MagicMock()
    own = {name: getattr(panel, name, None) for name in ("role", "section")}
    context = SimpleNamespace(
        region=SimpleNamespace(width=280),
        **{name: getattr(bpy.context, name) for name in dir(bpy.context) if name != "region"},
    )
    panel.draw(SimpleNamespace(layout=layout, column=layout.column, **own), context)
    for call, arguments, options in layout.mock_calls:
        kind = call.rpartition(".")[2]
        if kind in ("prop", "prop_search"):
            owner, name = arguments[:2]
            root = "scene" if owner.id_data == bpy.context.scene else "obj"
            path = owner.path_from_id(name).replace("[0]", "[i]")
            yield owner.bl_rna.properties[name].name, f"{root}.{path}"
        elif kind == "operator":
            operator = getattr(bpy.ops.aa_admm, arguments[0].removeprefix("aa_admm."))
            yield options.get("text") or operator.get_rna_type().name, ""


@pytest.fixture
def sidebar():
    """By panel, its controls for an object of any role that has everything switched on."""
    bpy.ops.mesh.primitive_grid_add()
    obj = bpy.context.object
    obj.modifiers.new("Cloth", "CLOTH")
    obj.aa_admm.attachments.add().springy = True
    obj.aa_admm.attachments[0].breaking_force = 1
    panels = [getattr(bpy.types, name) for name in dir(bpy.types) if name.startswith("AA_ADMM_PT")]
    found = defaultdict(set)
    for role in ROLES:
        obj.aa_admm.role = role.key
        for owner, _, setting in settings_under(obj.aa_admm, role.settings):
            if setting.needs:
                is_name = isinstance(getattr(owner, setting.needs), str)
                setattr(owner, setting.needs, "Group" if is_name else True)
        for panel in panels:
            if ".simulation." in panel.__module__ and role.key in (panel.roles or role.key):
                found[panel.bl_label].update(drawn_by(panel))
    return found


def documented():
    """(panel, label, Python path) from the tables of controls. The panel may be empty."""
    heading = r"^\| control .*\| (?:`(\S+)`|in Python) \|\n\|.*\n((?:\|.*\n)+)"
    for prefix, rows in re.findall(heading, "\n".join(PAGES.values()), re.MULTILINE):
        for row in rows.splitlines():
            control, *_, names = row.strip("| ").split(" | ")
            panel, _, labels = control.rpartition(" > ")
            names = re.findall(r"`([a-z]\S*)`", names)
            for label, name in zip(labels.split(", "), names, strict=True):
                yield panel, label, prefix + name


def test_a_table_gives_each_controls_panel_label_and_python_name(sidebar):
    anywhere = set().union(*sidebar.values())
    wrong = [
        (panel, label, path)
        for panel, label, path in documented()
        if (label, path) not in (sidebar[panel] if panel else anywhere)
    ]
    assert wrong == []


def test_the_tables_leave_out_no_setting(sidebar):
    def shared(path):
        """One row may stand for every kind of body."""
        return re.sub(r"\.(cloth|soft_body|rope|rigid)\.", ".body.", path)

    drawn = {shared(path) for controls in sidebar.values() for _, path in controls}
    missing = drawn - {shared(path) for _, _, path in documented()}
    # docs/patterns.md has the last, and the frames are Blender's own.
    assert missing == {"", "scene.frame_start", "scene.frame_end", "scene.aa_admm.pattern.size"}


def test_a_path_in_the_text_leads_to_a_control(sidebar):
    text = "\n".join(PAGES.values()).replace("[", "")
    paths = re.findall(rf"\b({'|'.join(sidebar)}) > (?=([^\n]+))", text)
    assert paths
    wrong = []
    for panel, rest in paths:
        names = [label.split(" (")[0] for label, _ in sidebar[panel]] + list(sidebar)
        if not rest.startswith(tuple(names)):
            wrong.append(f"{panel} > {rest[:30]}")
    assert wrong == []
