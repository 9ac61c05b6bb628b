"""Simulation: read the scene, simulate, store the bake, report."""
