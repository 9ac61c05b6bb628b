"""Flat patterns and their triangles. A point in the plane is a complex number."""
