"""Telling a pinch from a hard blow."""

import numpy as np
import scipy.sparse as sp

from ...arrays import Flags, Floats, lengths
from .term import Contacts
from .world import World


def between_jaws(world: World, contacts: Contacts, start: Floats, end: Floats) -> Flags:
    """(n,) the vertices that colliders or pins press from opposite sides, in a step to `end`.

    Opposite pushes are not enough: cloth that whips round a ball gets those too. The two sides
    must face each other, and be closing.
    """
    movable, count = world.mesh.movable, len(contacts.gaps)
    rows = contacts.points.ravel(), np.arange(count).repeat(4)
    signed = sp.csr_matrix((contacts.shares.ravel(), rows), (len(start), count))
    weights = abs(signed)
    totals = weights @ np.ones(count) + 1e-300
    pushes = signed @ contacts.normals
    driven = sp.csr_matrix(weights.multiply(~movable[:, None]).T)
    driven = sp.diags(1 / (driven @ np.ones(len(start)) + 1e-300)) @ driven

    def along_pushes(vectors: Floats) -> Floats:
        """How far the jaws' (n, 3) `vectors` differ from their mean, in the way that they push."""
        jaws = driven @ vectors
        own = signed @ np.einsum("kc,kc->k", jaws, contacts.normals)
        return (own - np.einsum("nc,nc->n", pushes, weights @ jaws) / totals) / totals

    opposed = lengths(pushes) < 0.5 * totals
    facing = along_pushes(start) < 0.5 * world.edge
    closing = along_pushes(end - start) > 1e-3 * world.mesh.thickness
    return movable & opposed & facing & closing
