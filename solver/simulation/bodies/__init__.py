"""The kinds of thing that can be simulated, a folder each.

A kind has `options.py`, a `Body` that declares its settings, and `part.py`, a `Part` that gives
the step its nodes, masses and terms. The step knows only those two interfaces.
"""
