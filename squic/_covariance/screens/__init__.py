"""The ways to find the large entries of S."""
