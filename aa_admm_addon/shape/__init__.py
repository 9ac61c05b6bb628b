"""Architectural geometry."""
