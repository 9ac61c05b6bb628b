"""Garments from flat patterns: importing, meshing, arranging and sewing."""
