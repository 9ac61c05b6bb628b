"""A bake flows one way: read the scene into a `Shot`, simulate, store, report.

`job` runs those four. `shot`, `checks`, `simulating` and `log` touch no Blender.
"""
