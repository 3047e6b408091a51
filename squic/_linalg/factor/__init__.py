"""Factors of Θ, which give its definiteness and its logdet."""
