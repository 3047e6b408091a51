"""What the solvers need of Θ: whether it is positive definite, its logdet, and its inverse."""
