"""Forms that carry their load by forces along their edges."""
