"""Run where the product has been installed and registered: a bake, and Panelise."""

import bpy

scene = bpy.context.scene
scene.frame_end = 8
bpy.ops.mesh.primitive_grid_add(size=1)
bpy.ops.aa_admm.apply_preset(preset="cotton")
sheet = bpy.context.object
sheet.vertex_groups.new(name="Pins").add(range(11), 1, "REPLACE")
sheet.aa_admm.pin_group = "Pins"
bpy.ops.aa_admm.bake()
scene.frame_set(8)
shown = sheet.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.vertices
assert shown[0].co.z == 0 and shown[-1].co.z < -0.2

bpy.ops.mesh.primitive_grid_add(size=4)
for vertex in bpy.context.object.data.vertices:
    vertex.co.z = 0.2 * vertex.co.x * vertex.co.y
bpy.ops.aa_admm.panelise(size=0.8, tolerance=0.001)
assert len(bpy.context.object.data.polygons) > 15
assert bpy.context.object.aa_admm.report.figures["met"]
