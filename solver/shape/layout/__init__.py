"""New meshes laid over a surface: flat panels along its curvature, and nets of equal bars."""
