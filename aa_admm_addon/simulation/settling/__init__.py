"""Settle: letting bodies come to rest, as the pose that their bake starts from."""
