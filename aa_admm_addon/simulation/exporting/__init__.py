"""Getting a bake out of Blender."""
