"""From the large entries of S to Θ."""
