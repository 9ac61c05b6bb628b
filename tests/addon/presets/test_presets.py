import random
import shutil
import tomllib

import bpy
import numpy as np
import pytest
from blender_scenes import add_sheet

from aa_admm.aa_admm_addon.cli import main
from aa_admm.aa_admm_addon.common.presets.applying import role_values, user_folder
from aa_admm.aa_admm_addon.common.presets.checking import preset_warnings
from aa_admm.aa_admm_addon.common.presets.files import BUILT_IN, preset_paths, read_preset
from aa_admm.solver import InputError
from aa_admm.solver.settings import settings_in
from aa_admm.solver.shape import KINDS, FormOptions
from aa_admm.solver.simulation import Cloth, SoftBody

VELVET = """\
format = 1
name = "Velours côtelé"
role = "CLOTH"
thickness = 0.004

[cloth]
density = 0.3  # kg/m²
stiffness = 500
self_collision = true
"""


@pytest.fixture(autouse=True)
def obj(scene):
    yield add_sheet(2, preset=None)
    shutil.rmtree(user_folder(), ignore_errors=True)


def apply_text(tmp_path, text, encoding="utf-8", name="velvet.toml"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    bpy.ops.aa_admm.apply_preset(preset=str(tmp_path / name))


def test_cotton_has_its_stated_values_and_leaves_the_pins(obj):
    obj.aa_admm.pin_group, obj.aa_admm.cloth.pressure = "Hem", 5
    bpy.ops.aa_admm.apply_preset(preset="cotton")
    settings = obj.aa_admm
    assert (settings.role, settings.pin_group, settings.cloth.pressure) == ("CLOTH", "Hem", 0)
    assert (settings.cloth.density, settings.cloth.max_stretch) == pytest.approx((0.15, 0.01))


@pytest.mark.parametrize("name", preset_paths([BUILT_IN]))
@pytest.mark.parametrize("unit", [1, 0.001])
def test_every_preset_applies_and_survives_export(obj, scene, tmp_path, name, unit):
    scene.unit_settings.scale_length = unit
    bpy.ops.aa_admm.apply_preset(preset=name)
    bpy.ops.aa_admm.export_preset(filepath=str(tmp_path / "out.toml"))
    other = add_sheet(2, preset=str(tmp_path / "out.toml"))
    assert preset_warnings(read_preset(tmp_path / "out.toml")) == ()
    assert other.aa_admm.role == obj.aa_admm.role != "NONE"
    assert role_values(other, scene) == role_values(obj, scene)


def shape_preset(*rows):
    return 'format = 1\nrole = "SHAPE"\n' + "".join(f"[[shape.constraints]]\n{r}\n" for r in rows)


def test_each_kind_gets_its_own_defaults_and_exports_only_its_own_options(obj, scene, tmp_path):
    scene.unit_settings.scale_length = 0.001
    apply_text(tmp_path, shape_preset(*(f'kind = "{kind}"' for kind in KINDS)))
    bpy.ops.aa_admm.export_preset(filepath=str(tmp_path / "out.toml"))
    rows = tomllib.loads((tmp_path / "out.toml").read_text("utf-8"))["shape"]["constraints"]
    options = {row["kind"]: dict(list(row.items())[5:]) for row in rows}
    assert options["PLANAR"] == {"allowance": 0}
    assert options["NEAR_REFERENCE"] == {"allowance": 0.01}
    assert options["FOLD_RANGE"] == {"largest_angle": 20}
    assert options["EQUAL_EDGES"] == {}


def test_an_option_of_another_kind_is_named_but_a_released_export_is_not(obj, tmp_path, capfd):
    released = "allowance = 0.0\nshortest = 0.0\nsmallest_angle = 45.0\nlargest_angle = 135.0"
    apply_text(tmp_path, shape_preset(f'kind = "EQUAL_EDGES"\n{released}'))
    assert "no effect" not in capfd.readouterr().out
    warning = "velvet.toml: shape.constraints.shortest has no effect on the kind PLANAR"
    apply_text(tmp_path, shape_preset("shortest = 0.5"))
    assert warning in capfd.readouterr().out
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n")
    assert main(["analyse", f"{tmp_path}/a.obj", "--preset", f"{tmp_path}/velvet.toml"]) == 0
    assert warning in capfd.readouterr().err


def test_lengths_are_metres_in_any_scene(obj, scene, tmp_path):
    scene.unit_settings.scale_length = 0.01
    apply_text(tmp_path, VELVET)
    assert obj.aa_admm.thickness == pytest.approx(0.4)
    assert obj.aa_admm.cloth.density == pytest.approx(0.3)
    plain = add_sheet(2, preset=None)
    plain.aa_admm.role = "COLLIDER"
    assert plain.aa_admm.thickness == pytest.approx(0.25)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_files_as_people_save_them(obj, tmp_path, encoding, newline):
    text = VELVET.replace(" = ", "\t=\t").replace("\n", newline)
    apply_text(tmp_path, text, encoding, "Velours côtelé 布.TOML")
    assert (obj.aa_admm.preset_name, obj.aa_admm.cloth.stiffness) == ("Velours côtelé", 500)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("density", "densty", "unknown setting 'cloth.densty'; did you mean density"),
        ("[cloth]", "[soft_body]", "unknown setting 'soft_body'"),
        ("0.3 ", "-1 ", "cloth.density must be from 0.0001 to 1000, not -1"),
        ("0.3 ", "nan ", "cloth.density must be from"),
        ("0.3 ", '"heavy" ', "cloth.density must be a number, not 'heavy'"),
        ("0.3 ", "0,3 ", "not valid TOML.*line 7"),
        ("500", "true", "cloth.stiffness must be a number"),
        ("= true", "= 1", "must be true or false"),
        ("= true", "= tr", "not valid TOML"),
        ('"CLOTH"', '"cloth"', "did you mean CLOTH"),
        ('role = "CLOTH"', "", "role must be given"),
        ("format = 1", "format = 2", "needs a newer AA-ADMM"),
        ("format = 1", "", "needs the line 'format = 1'"),
        ("[cloth]", "[[cloth]]", "cloth must be a table"),
        ("[cloth]", "#" * 200_000, "larger than the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_file_is_explained_and_changes_nothing(obj, scene, tmp_path, old, new, message):
    bpy.ops.aa_admm.apply_preset(preset="silk")
    before = role_values(obj, scene)
    with pytest.raises(RuntimeError, match=f"^Error: velvet.toml.*{message}"):
        apply_text(tmp_path, VELVET.replace(old, new))
    assert role_values(obj, scene) == before


def test_an_unknown_name_or_encoding_is_explained(tmp_path):
    with pytest.raises(RuntimeError, match="no preset 'coton'; did you mean cotton"):
        bpy.ops.aa_admm.apply_preset(preset="coton")
    with pytest.raises(RuntimeError, match="line 2: not Unicode text; save it as UTF-8"):
        apply_text(tmp_path, VELVET, "cp1252")


def test_a_mutated_file_applies_or_gets_the_readers_own_error(tmp_path):
    chance, refused = random.Random(0), 0
    originals = [path.read_text("utf-8") for path in preset_paths([BUILT_IN]).values()]
    scraps = ["", "[", "]", "{}", "[[a]]", '"', "=", "\n", "\0", "-", "e999", "9" * 400, "\\u0000"]
    for _ in range(400):
        text = chance.choice(originals)
        start = chance.randrange(len(text))
        end = start + chance.choice([0, 1, 5, len(text)])
        try:
            apply_text(tmp_path, text[:start] + chance.choice(scraps) + text[end:])
        except RuntimeError as error:
            assert str(error).startswith("Error: velvet.toml")
            refused += 1
    assert 100 < refused < 400


def test_a_saved_preset_keeps_an_awkward_name_as_text_and_can_be_removed(obj):
    name = '../My "best"\nrole = \\ 布'
    bpy.ops.aa_admm.apply_preset(preset="jelly")
    obj.aa_admm.soft_body.young = 1234
    bpy.ops.aa_admm.save_preset(name=name)
    assert [path.name for path in user_folder().iterdir()] == ["my_best_role_布.toml"]
    other = add_sheet(2, preset="my_best_role_布").aa_admm
    assert (other.role, other.preset_name, other.soft_body.young) == ("SOFT_BODY", name, 1234)
    bpy.ops.aa_admm.remove_preset(preset="my_best_role_布")
    assert not list(user_folder().iterdir())


def test_built_in_presets_can_be_neither_shadowed_nor_removed():
    bpy.ops.aa_admm.apply_preset(preset="silk")
    with pytest.raises(RuntimeError, match="'cotton' is a built-in preset"):
        bpy.ops.aa_admm.save_preset(name="Cotton")
    with pytest.raises(RuntimeError, match="You have no preset 'cotton'"):
        bpy.ops.aa_admm.remove_preset(preset="cotton")


def test_import_checks_the_file_and_overwrites_nothing(obj, tmp_path):
    path = tmp_path / "velvet.toml"
    path.write_text(VELVET, "utf-16")
    bpy.ops.aa_admm.import_preset(filepath=str(path))
    for old, new, message in [("500", "600", "already have"), ("500", "-5", "must be from")]:
        path.write_text(VELVET.replace(old, new), "utf-8")
        with pytest.raises(RuntimeError, match=message):
            bpy.ops.aa_admm.import_preset(filepath=str(path))
    bpy.ops.aa_admm.apply_preset(preset="velvet")
    assert obj.aa_admm.cloth.stiffness == 500


def test_the_solver_takes_every_limit_as_blender_stores_it():
    for options in (Cloth, SoftBody, FormOptions):
        for name, setting in settings_in(options).items():
            for limit in setting.limits or ():
                setting.check(name, float(np.float32(limit)))
            if setting.limits and not setting.accepts:
                with pytest.raises(InputError, match=name):
                    setting.check(name, 1.001 * setting.limits[1])


def test_a_preset_goes_to_the_whole_selection_when_asked_and_names_what_it_skips(obj, capfd):
    bpy.ops.object.light_add()
    light = bpy.context.object
    props = [add_sheet(2, preset=None) for _ in range(3)]
    for prop in props:
        prop.select_set(True)
    bpy.ops.aa_admm.apply_preset(preset="silk")
    assert [prop.aa_admm.role for prop in props] == ["NONE", "NONE", "CLOTH"]
    bpy.context.view_layer.objects.active = light
    bpy.ops.aa_admm.apply_preset(preset="wood", selected=True)
    assert [each.aa_admm.role for each in (*props, obj, light)] == 3 * ["RIGID"] + 2 * ["NONE"]
    assert f"{light.name} is not a mesh" in capfd.readouterr().out

    bpy.ops.object.select_all(action="DESELECT")
    bpy.context.view_layer.objects.active = obj
    bpy.ops.aa_admm.apply_preset(preset="denim", selected=True)
    assert obj.aa_admm.role == "CLOTH"
