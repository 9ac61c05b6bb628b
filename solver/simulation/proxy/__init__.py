"""Cloth that is simulated as a hidden, even, single sheet, which carries its mesh."""
