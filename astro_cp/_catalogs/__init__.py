"""Catalogues of known clusters, and the names that they give to groups."""
