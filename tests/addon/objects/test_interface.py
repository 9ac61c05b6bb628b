"""What holds for every setting, button and example."""

import bpy
import pytest
from blender_scenes import add_sheet, shown

import aa_admm
from aa_admm.aa_admm_addon import registration
from aa_admm.aa_admm_addon.objects.operators import EXAMPLES


def classes(base):
    listed = [cls for module in registration._modules() for cls in getattr(module, "CLASSES", ())]
    return [cls for cls in listed if issubclass(cls, base)]


def operator_of(cls):
    return getattr(bpy.ops.aa_admm, cls.bl_idname.split(".")[1])


def test_every_setting_and_button_has_a_tooltip():
    operators = [operator_of(cls).get_rna_type() for cls in classes(bpy.types.Operator)]
    groups = [cls.bl_rna for cls in classes(bpy.types.PropertyGroup)]
    silent = [struct.identifier for struct in operators if len(struct.description) < 10]
    for struct in operators + groups:
        for prop in struct.properties:
            if not prop.is_runtime or prop.is_hidden or prop.type in ("POINTER", "COLLECTION"):
                continue
            entries = [prop, *getattr(prop, "enum_items", ())]
            silent += [f"{struct.identifier}.{e.identifier}" for e in entries if not e.description]
    assert len(operators) > 10
    assert silent == []


def test_every_disabled_button_says_why():
    disabled = [cls for cls in classes(bpy.types.Operator) if not operator_of(cls).poll()]
    assert len(disabled) > 5
    for cls in disabled:
        with pytest.raises(RuntimeError) as error:
            operator_of(cls)()
        assert "context is incorrect" not in str(error.value)


def test_settings_survive_disabling_and_nothing_stays_registered():
    obj = add_sheet(preset="denim")
    aa_admm.unregister()
    assert not hasattr(obj, "aa_admm")
    assert not [cls for cls in classes(object) if "bl_rna" in vars(cls)]
    handlers = [getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers)]
    functions = [f for listed in handlers if isinstance(listed, list) for f in listed]
    assert not [f for f in functions if f.__module__.startswith("aa_admm")]
    aa_admm.register()
    assert (obj.aa_admm.role, obj.aa_admm.cloth.stiffness) == ("CLOTH", 1000)


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_lands_beside_the_scene_at_its_true_size_ready_to_run(scene, example):
    bpy.ops.aa_admm.add_example(example=example)
    in_metres = shown(bpy.context.object, 1)
    bpy.data.batch_remove(bpy.data.objects)

    scene.unit_settings.scale_length = 0.001
    bpy.ops.mesh.primitive_cube_add(size=2000)
    bpy.ops.aa_admm.add_example(example=example)
    points = shown(bpy.context.object, 1)
    assert points[:, 0].min() > 1000
    assert (points - points[0]) / 1000 == pytest.approx(in_metres - in_metres[0], abs=1e-4)
    assert bpy.context.selected_objects == [bpy.context.object]
    assert bpy.ops.aa_admm.bake.poll() or bpy.ops.aa_admm.solve.poll()
