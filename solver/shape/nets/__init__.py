"""Nets of laths over a surface: of equal bars, geodesic or asymptotic."""
