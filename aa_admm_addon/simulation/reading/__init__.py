"""A scene as the solver's plain data."""
