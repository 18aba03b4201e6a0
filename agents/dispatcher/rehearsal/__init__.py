"""Stage 5: a plan is driven in advance, which gives its real times and its real cost."""
