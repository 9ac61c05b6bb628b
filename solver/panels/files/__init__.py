"""Drawings, schedules and models of the parts, as text."""
