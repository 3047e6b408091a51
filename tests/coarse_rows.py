import numpy as np

from squic._covariance.tiles.kernels import coarsen


def coarsened(rows, threshold, kernel):
    return coarsen(np.array_split(rows, min(len(rows), 3)), rows.shape, threshold, kernel)
