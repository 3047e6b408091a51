"""Paths of fits, and the criteria that choose among them."""
