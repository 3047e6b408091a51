"""Large entries of the sample covariance matrix S, found without forming it."""
