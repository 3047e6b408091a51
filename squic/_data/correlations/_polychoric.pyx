"""The correlation of a bivariate normal that makes a table of counts most likely, given its thresholds."""

from libc.math cimport M_PI, M_SQRT1_2, asin, erfc, exp, fabs, sin, sqrt
from libc.string cimport memset

cdef enum:
    SIDE = 13  # the most levels, and one more for gaps or for the last threshold
    MOST_STEPS = 60

cdef double CLOSE = 1e-9
cdef double IMPOSSIBLE = 1e-13  # a cell's probability, below which it is rounding error


cdef struct Margin:
    int levels
    const double* thresholds
    double shares[SIDE]


cdef struct Rule:
    Py_ssize_t size
    const double* nodes
    const double* weights


def polychoric(
    const unsigned char[:, ::1] codes,
    const int[::1] levels,
    const double[:, ::1] thresholds,
    const double[::1] weights,
    const int[::1] first,
    const int[::1] second,
    const double[::1] bounds,
    rules,
    double[::1] correlations,
):
    """Move each pair's correlation to the maximum of its likelihood between 0 and its bound.

    Needs codes from 0 to levels − 1, and 12 at gaps; levels + 1 thresholds from −inf to inf; and three
    Gauss–Legendre rules (nodes over weights) of rising size. Pairs of one variable with itself, or with a
    variable of fewer than two levels, are left as they are.
    """
    cdef Rule by_size[3]
    cdef const double[:, ::1] rule
    for size in range(3):
        rule = rules[size]
        by_size[size] = Rule(rule.shape[1], &rule[0, 0], &rule[1, 0])
    cdef double table[SIDE][SIDE]
    cdef Margin x, y
    cdef Py_ssize_t pair, k, i, j
    with nogil:
        for pair in range(first.shape[0]):
            i, j = first[pair], second[pair]
            if i == j or levels[i] < 2 or levels[j] < 2:
                continue
            memset(table, 0, sizeof(table))
            for k in range(codes.shape[1]):
                table[codes[i, k]][codes[j, k]] += weights[k]
            if levels[i] == 2 and levels[j] == 2:
                fill_empty_cell(table)
            set_margin(&x, levels[i], &thresholds[i, 0])
            set_margin(&y, levels[j], &thresholds[j, 0])
            correlations[pair] = most_likely(table, &x, &y, correlations[pair], bounds[pair], by_size)


cdef void set_margin(Margin* margin, int levels, const double* thresholds) noexcept nogil:
    cdef int a
    margin.levels, margin.thresholds = levels, thresholds
    for a in range(levels):
        margin.shares[a] = (erfc(thresholds[a] * M_SQRT1_2) - erfc(thresholds[a + 1] * M_SQRT1_2)) / 2


cdef void fill_empty_cell(double[SIDE][SIDE] table) noexcept nogil:
    """An empty cell of four would put the maximum at ±1. It gets half a sample, and the margins stay."""
    cdef int a, b
    for a in range(2):
        for b in range(2):
            if table[a][b] == 0 and table[a][1 - b] >= 1 and table[1 - a][b] >= 1:
                table[a][b] += 0.5
                table[1 - a][1 - b] += 0.5
                table[a][1 - b] -= 0.5
                table[1 - a][b] -= 0.5
                return


cdef double most_likely(
    double[SIDE][SIDE] table, Margin* x, Margin* y, double rho, double bound, Rule* rules
) noexcept nogil:
    """Newton's method on the slope, with bisection wherever a step would leave the bracket."""
    cdef double low = min(bound, 0), high = max(bound, 0), slope, curvature, following
    cdef int step
    for step in range(MOST_STEPS):
        derivatives(table, x, y, rho, &rules[(fabs(rho) > 0.3) + (fabs(rho) > 0.75)], &slope, &curvature)
        if slope > 0:
            low = rho
        else:
            high = rho
        following = rho + slope / curvature if curvature > 0 else 2
        if not low <= following <= high:
            following = (low + high) / 2
        if fabs(following - rho) < CLOSE:
            return following
        rho = following
    return rho


cdef void derivatives(
    double[SIDE][SIDE] table, Margin* x, Margin* y, double rho, Rule* rule, double* slope, double* curvature
) noexcept nogil:
    """The log-likelihood's first derivative in rho, and its second with the sign changed.

    The derivative in rho of the distribution function is the density (Plackett 1954). So its excess over that
    of independent variables is the density's integral from 0 to rho, which is smooth in asin(rho).
    """
    cdef double excess[SIDE][SIDE]
    cdef double density[SIDE][SIDE]
    cdef double bend[SIDE][SIDE]
    cdef double half = asin(rho) / 2, rest = 1 - rho * rho, r, h, k, distance, probability, change
    cdef Py_ssize_t node
    cdef int a, b
    for a in range(x.levels + 1):
        for b in range(y.levels + 1):
            excess[a][b] = density[a][b] = bend[a][b] = 0
    for node in range(rule.size):
        r = sin(half * (1 + rule.nodes[node]))
        for a in range(1, x.levels):
            for b in range(1, y.levels):
                distance = squared_distance(x.thresholds[a], y.thresholds[b], r)
                excess[a][b] += half * rule.weights[node] * exp(-distance / 2) / (2 * M_PI)
    for a in range(1, x.levels):
        for b in range(1, y.levels):
            h, k = x.thresholds[a], y.thresholds[b]
            distance = squared_distance(h, k, rho)
            density[a][b] = exp(-distance / 2) / (2 * M_PI * sqrt(rest))
            bend[a][b] = density[a][b] * (rho + h * k - rho * distance) / rest

    slope[0] = curvature[0] = 0
    for a in range(x.levels):
        for b in range(y.levels):
            if table[a][b] == 0:
                continue
            probability = x.shares[a] * y.shares[b] + over_cell(excess, a, b)
            if probability < IMPOSSIBLE:  # a sample lies where rho allows none: turn back
                slope[0], curvature[0] = -rho, 0
                return
            change = over_cell(density, a, b) / probability
            slope[0] += table[a][b] * change
            curvature[0] += table[a][b] * (change * change - over_cell(bend, a, b) / probability)


cdef inline double squared_distance(double h, double k, double rho) noexcept nogil:
    return (h * h - 2 * rho * h * k + k * k) / (1 - rho * rho)


cdef inline double over_cell(double[SIDE][SIDE] corners, int a, int b) noexcept nogil:
    return corners[a + 1][b + 1] - corners[a][b + 1] - corners[a + 1][b] + corners[a][b]
