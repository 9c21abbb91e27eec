"""Geometry, units, frames, errors, progress bars and executors."""
