"""From tables of the solver's `Setting`s to Blender's properties and the sidebar's rows."""
