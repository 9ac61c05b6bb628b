"""The constraints that let straight planks follow a net."""
