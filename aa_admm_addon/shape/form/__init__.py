"""Vaults and membranes, and the forces in their edges."""
