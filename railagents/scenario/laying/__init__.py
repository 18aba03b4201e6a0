"""Lays a feed on tracks that have geometry, by its stops' coordinates and its shapes."""
