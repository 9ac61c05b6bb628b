"""The kinds of thing that can be simulated, a folder each."""
