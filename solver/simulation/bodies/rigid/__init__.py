"""Rigid bodies, as affine bodies (Lan et al. 2022) whose map is held to a rotation."""
