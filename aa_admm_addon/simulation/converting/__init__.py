"""Taking over a scene that was set up for Blender's own Cloth."""
