"""From a solved shape to parts and files."""
