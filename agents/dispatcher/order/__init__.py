"""Stage 3: one route for each train, and the order of trains wherever they share track."""
