"""Vertices of a body, tied to the nearest surface of another body or of a collider."""
