"""Noticing that a bake no longer matches the scene."""
