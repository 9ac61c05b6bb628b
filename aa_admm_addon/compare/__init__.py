"""One solve with and without acceleration."""
