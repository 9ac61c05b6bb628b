"""Ropes, chains, cables, nets and hair: edges that bend and twist."""
