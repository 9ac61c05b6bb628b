"""Roles and their settings as files. Only `applying` needs Blender."""
