"""Roles and their settings as files."""
