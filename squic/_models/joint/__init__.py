"""Several sets of samples, whose graphs the penalty couples."""
