"""Which solver gets which variables."""
