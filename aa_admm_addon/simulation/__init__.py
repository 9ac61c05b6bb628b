"""Cloth and soft bodies: read the scene, simulate, store the bake, report."""
