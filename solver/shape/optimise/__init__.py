"""Driving the solver until a design holds to its tolerance."""
