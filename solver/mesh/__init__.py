"""Triangles, polygons, their connectivity and closest points, for every feature."""
