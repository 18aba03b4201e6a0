"""The controller agent: signalling in one zone."""
