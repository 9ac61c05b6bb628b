"""An object's role, and the top of the sidebar."""
