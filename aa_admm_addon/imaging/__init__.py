"""Deblurring and wavefront recovery."""
