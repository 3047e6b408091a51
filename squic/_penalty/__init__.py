"""The penalty: as the user describes it, and as the solvers read it."""
