"""Stage 4: time windows, by which trains that pace themselves keep an order without stopping."""
