"""New meshes laid over a surface: flat panels, and wire nets."""
