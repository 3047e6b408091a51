"""Models beyond one sparse precision matrix."""
