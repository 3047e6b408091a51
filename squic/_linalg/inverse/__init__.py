"""W = Θ⁻¹: sparse, dense, or a column at a time."""
