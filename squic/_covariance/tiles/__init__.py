"""The kernels that search one tile of S, and the order of the tiles."""
