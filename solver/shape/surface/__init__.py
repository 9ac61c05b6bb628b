"""A surface made ready for a layout: welded, cut, remeshed, and with its symmetry known."""
