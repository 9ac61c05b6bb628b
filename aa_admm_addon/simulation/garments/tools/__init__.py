"""Sew, Flip, Unsew and Arrange: from a script, on a selection, or by clicking in the viewport."""
