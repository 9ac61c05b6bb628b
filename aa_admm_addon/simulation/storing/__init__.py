"""A bake inside the .blend, which plays without the add-on."""
