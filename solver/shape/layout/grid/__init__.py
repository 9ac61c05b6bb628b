"""The grid's lines: their directions, the map that they are the levels of, and tracing them."""
