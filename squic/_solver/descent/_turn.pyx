"""One variable's turn in block descent: a lasso regression on the others, which gives its new row of W.

With x = Θ_·j / Θ_jj, it minimises ½ xᵀWx + s_j · x + the penalty of x, and the row is −Wx. The lasso is solved
on its few active variables alone, so a turn reads only their rows of W.
"""

from libc.math cimport INFINITY, fabs, sqrt

from squic._base.vector cimport PANEL
from squic._penalty._compiled cimport entry_at
from squic._penalty._entry cimport Entry, excess
from squic._solver.descent._band cimport place_of
from squic._solver.descent._lasso cimport padded, solve_lasso
from squic._solver.descent.kernels cimport sum_rows, entry_of, gather_gram, gathered_dot, list_outside, relax, set_entry

cdef int FEWEST_ENTERING = 16
cdef int MOST_ROUNDS = 60
cdef int STRICT_ROUNDS = 12  # after these it may be rounding that makes coefficients enter
cdef double VERGE = 10  # tolerances from entering, within which a coefficient is foreseen to
cdef double SINGULAR = 1e-13
cdef double RETREAT = 0.8  # the share of its variance that a variable is left to explain if its lasso claims over all


cdef void take_turn(Lane* lane) noexcept nogil:
    """Solve the next variable's lasso by growing its active set. Changes its regression, and the lane."""
    cdef const State* all = lane.all
    cdef Lasso* lasso = &lane.lasso
    cdef int j = lane.first + lane.done, start = all.indptr[j], k
    cdef char* row = new_row(lane, lane.done)
    cdef double threshold = 2 * lane.pace.tolerance, left
    lasso.size = all.counts[j]
    for k in range(lasso.size):
        lane.places[k], lasso.x[k] = all.places[start + k], all.coefficients[start + k]
    if lane.pace.foresee or lane.pace.building:
        activate(lane, j, place_of(lane.W, j, 0), -VERGE * lane.pace.tolerance)
    for k in range(MOST_ROUNDS):
        left = solve_active(lane, j)
        explain(lane, row)
        if k == MOST_ROUNDS - 1 or not activate(lane, j, row, max(threshold, 2 * left)):
            break
        if k >= STRICT_ROUNDS:
            threshold *= 2
    store_row(lane, j, row, settle_variance(lane, j, row))
    all.counts[j] = lasso.size
    for k in range(lasso.size):
        all.places[start + k], all.coefficients[start + k] = lane.places[k], lasso.x[k]
    lane.work += <Py_ssize_t>(lasso.size + 8) * (lane.hi - lane.lo + 16 * lasso.size) // 8
    lane.done += 1


cdef inline bint is_done(const Lane* lane, int variable) noexcept nogil:
    return <unsigned int>(variable - lane.first) < <unsigned int>lane.done


cdef inline Row row_of(const Lane* lane, int variable) noexcept nogil:
    """Unless the variable is done, this is out of date in the columns of those that are."""
    return new_row(lane, variable - lane.first) if is_done(lane, variable) else place_of(lane.W, variable, 0)


cdef int activate(Lane* lane, int j, Row row, double threshold) noexcept nogil:
    """Add the zero coefficients whose excess passes `threshold`, if W's row is `row`. Returns their number.

    Only the strongest enter, at most about as many as are active: most of the rest will not need to.
    """
    cdef const State* all = lane.all
    cdef unsigned char* is_active = lane.is_active - lane.lo
    cdef int start = all.indptr[j], stop = all.indptr[j + 1], active = lane.lasso.size, count = active, q, k, t, kept
    cdef double* strength = lane.weights
    cdef double size, strongest = threshold
    cdef bint single = lane.W.single
    while all.indices[start] < j - lane.W.hop:
        start += 1
    while all.indices[stop - 1] > (j if lane.pace.building else j + lane.W.hop):
        stop -= 1
    cdef int listed = list_outside(single, row, all.indices, all.covariance, all.penalty.level, start, stop, threshold, lane.listed)
    if not listed:
        return 0

    for k in range(active):
        is_active[all.indices[lane.places[k]]] = True
    for t in range(listed):
        q, k = lane.listed[t], all.indices[lane.listed[t]]
        if is_active[k] or k == j:
            continue
        size = excess(entry_at(&all.penalty, q), all.covariance[q] - entry_of(single, row, k))
        if size > threshold:
            lane.places[count], strength[count], strongest = q, size, max(strongest, size)
            count += 1
    for k in range(active):
        is_active[all.indices[lane.places[k]]] = False

    for q in range(12):
        if count - active <= max(FEWEST_ENTERING, 2 * active):
            break
        threshold, kept = threshold + (strongest - threshold) / 3, active
        for k in range(active, count):
            if strength[k] >= threshold:
                lane.places[kept], strength[kept] = lane.places[k], strength[k]
                kept += 1
        count = kept
    for k in range(active, count):
        lane.lasso.x[k] = 0
    lane.lasso.size = count
    return count - active


cdef double solve_active(Lane* lane, int j) noexcept nogil:
    """Solve the lasso on the active variables, and drop those that end at zero. Returns the distance left."""
    cdef const State* all = lane.all
    cdef Lasso* lasso = &lane.lasso
    cdef Py_ssize_t n = lasso.size, m = padded(n), last = n, a = 0, b
    cdef double theta = 1 / all.schur[j]
    # The variables that are done go last, so that their rows give their columns of the Gram matrix.
    while a < last:
        if is_done(lane, all.indices[lane.places[a]]):
            last -= 1
            lane.places[a], lane.places[last] = lane.places[last], lane.places[a]
            lasso.x[a], lasso.x[last] = lasso.x[last], lasso.x[a]
        else:
            a += 1
    for a in range(n):
        lane.columns[a] = all.indices[lane.places[a]]
        lane.rows[a] = row_of(lane, lane.columns[a])
        lasso.linear[a], lasso.penalty[a] = all.covariance[lane.places[a]], entry_at(&all.penalty, lane.places[a])
        lasso.penalty[a].ridge *= theta
    lasso.gram, lasso.multiply, lasso.owner = NULL, multiply_in_w, lane
    if n <= lane.largest_gram:
        for a in range(n, m):
            lane.rows[a], lane.columns[a] = lane.rows[0], lane.columns[0]
        gather_gram(lane.W.single, lane.rows, lane.columns, m, lane.gram)
        lasso.gram = lane.gram
    for a in range(n):
        lasso.diagonal[a] = entry_of(lane.W.single, lane.rows[a], lane.columns[a])
    cdef double left = solve_lasso(lasso, lane.pace.tolerance, lane.pace.share)
    b = 0
    for a in range(n):
        if lasso.x[a] != 0:
            lane.places[b], lane.columns[b], lasso.x[b] = lane.places[a], lane.columns[a], lasso.x[a]
            b += 1
    lasso.size = b
    return left


cdef void multiply_in_w(void* owner, const double* vector, double* out) noexcept nogil:
    """For a hub, whose Gram matrix would be much of W over again."""
    cdef Lane* lane = <Lane*>owner
    cdef char* row = new_row(lane, lane.done)
    cdef int k, count = 0
    for k in range(lane.lasso.size):
        if vector[k] != 0:
            lane.listed[count], lane.weights[count] = lane.columns[k], vector[k]
            count += 1
    combine_rows(lane, lane.listed, lane.weights, count, row)
    for k in range(lane.lasso.size):
        out[k] = entry_of(lane.W.single, row, lane.columns[k])


cdef void combine_rows(Lane* lane, const int* variables, const double* weights, int count, char* out) noexcept nogil:
    """A weighted sum of rows of W, as the lane's earlier turns have left it."""
    cdef bint single = lane.W.single
    cdef int k
    for k in range(count):
        lane.rows[k] = row_of(lane, variables[k])
    sum_rows(single, lane.rows, weights, count, out, lane.lo, lane.hi)
    for k in range(lane.done):
        set_entry(single, out, lane.first + k, gathered_dot(single, new_row(lane, k), variables, weights, count))


cdef inline void explain(Lane* lane, char* row) noexcept nogil:
    """row = −Wx."""
    cdef int k
    for k in range(lane.lasso.size):
        lane.weights[k] = -lane.lasso.x[k]
    combine_rows(lane, lane.columns, lane.weights, lane.lasso.size, row)


cdef double settle_variance(Lane* lane, int j, char* row) noexcept nogil:
    """Find Θ_jj from 1 / Θ_jj = W_jj − xᵀWx and W_jj = S_jj + Λ_jj + ridge · Θ_jj. Returns W_jj.

    Before W has settled, the lasso may leave no positive answer. It is then scaled back, so that W stays definite.
    """
    cdef const State* all = lane.all
    cdef Entry own = entry_at(&all.penalty, all.diagonal[j])
    cdef double variance = all.covariance[all.diagonal[j]] + own.level
    cdef double explained = -gathered_dot(lane.W.single, row, lane.columns, lane.lasso.x, lane.lasso.size)
    cdef double left = variance - explained, schur = (left + sqrt(left * left + 4 * own.ridge)) / 2
    cdef int k
    if not SINGULAR < schur < INFINITY:
        if not 0 < explained < INFINITY:
            lane.lasso.size = 0
        for k in range(lane.lasso.size):
            lane.lasso.x[k] *= sqrt(RETREAT * variance / explained)
        explain(lane, row)
        schur, lane.change = (1 - RETREAT) * variance, INFINITY
    all.schur[j] = schur
    return variance + own.ridge / schur


cdef void store_row(Lane* lane, int j, char* row, double variance) noexcept nogil:
    """Go past the lasso's answer by the pace's relaxation, and keep the lane's own corner of W symmetric."""
    cdef bint single = lane.W.single
    cdef Row old = place_of(lane.W, j, 0)
    cdef double factor = lane.pace.relaxation if lane.change < INFINITY else 1, before, step
    cdef double[PANEL] corner
    cdef int t
    for t in range(lane.done):
        before = entry_of(single, new_row(lane, t), j)
        step = entry_of(single, row, lane.first + t) - before
        corner[t], lane.change = before + factor * step, max(lane.change, fabs(step))
        set_entry(single, row, lane.first + t, entry_of(single, old, lane.first + t))
    set_entry(single, row, j, variance)
    lane.change = max(lane.change, relax(single, row, old, factor, lane.lo, lane.hi))
    for t in range(lane.done):
        set_entry(single, row, lane.first + t, corner[t])
        set_entry(single, new_row(lane, t), j, corner[t])
