"""Stage 2: every route that a train may take, as operations that hold track for a time."""
