"""The penalty on one entry x of Θ, as every kernel reads it: level·|x| + ridge/2·x², for x <= ceiling.

`gradient` is always that of the smooth part, without the ridge.
"""

from libc.math cimport copysign, fabs

cdef struct Entry:
    double level
    double ridge
    double ceiling  # 0 or infinity


cdef inline double value(Entry entry, double x) noexcept nogil:
    return entry.level * fabs(x) + entry.ridge / 2 * x * x


cdef inline double slope(Entry entry, double x) noexcept nogil:
    """The derivative, away from zero."""
    return copysign(entry.level, x) + entry.ridge * x


cdef inline double excess(Entry entry, double gradient) noexcept nogil:
    """Positive if the entry cannot stay at zero."""
    return (gradient if entry.ceiling == 0 else fabs(gradient)) - entry.level


cdef inline double distance(Entry entry, double x, double gradient) noexcept nogil:
    """The size of the minimum-norm subgradient (SQUIC eq. 10)."""
    return max(excess(entry, gradient), 0.0) if x == 0 else fabs(gradient + slope(entry, x))


cdef inline double shrunk(Entry entry, double pull) noexcept nogil:
    """The soft threshold, cut off at the ceiling."""
    return copysign(fabs(pull) - entry.level, pull) if excess(entry, -pull) > 0 else 0.0


cdef inline double minimum(Entry entry, double x, double gradient, double curvature) noexcept nogil:
    """The proximal step: where the penalty plus a parabola through x is least (BigQUIC eq. 5)."""
    return shrunk(entry, x * curvature - gradient) / (curvature + entry.ridge)
