"""The kinds of body, a file each. The sidebar, presets and the bake learn of it from `KIND`.

Importing them needs no Blender.
"""
