"""Showing the sheet that is simulated in place of a mesh."""
