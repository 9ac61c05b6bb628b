"""Moving a shape's vertices: its shape keys, its handles, and writing a result."""
