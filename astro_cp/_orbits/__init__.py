"""Groups along their orbits: the ages of associations, and the tidal tails of clusters."""
