"""Attachments: their settings, the operator that adds one, and how they are shown."""
