"""One sweep of block coordinate descent on a dense W with a unit diagonal.

Column j's turn is a lasso regression of variable j on the others, β = argmin ½ βᵀWβ − s_jᵀβ + Λ_j·|β|,
after which W[j] = Wβ. The lasso is solved on its few active variables alone, so a turn reads only their
rows of W, once. A panel of columns takes its turns at once, against the same W, and is then written back.
"""

import numpy as np

from libc.math cimport fabs
from libc.stdlib cimport free, malloc

from squic._base.sparse_columns cimport first_index, first_value, poll_now_and_then
from squic._base.vector cimport PANEL, combine_double, combine_float, prefetch, real
from squic._solver.descent._lasso cimport Lasso, solve_lasso

cdef extern from "_solver/descent/team.h" nogil:
    ctypedef struct Team:
        pass
    ctypedef void (*Step)(void*, int) noexcept nogil
    void team_for(Team*, int, Step, void*)
    void team_help(Team*)
    void team_dismiss(Team*)

cdef int STRIP = 256  # rows of W that one step writes back
cdef int FEWEST_ENTERING = 8
cdef double SINGULAR = 1e-13

cdef struct Turn:
    int count  # of active variables
    int* active
    int* place  # of each in the pattern
    double* beta
    double change  # the largest in an entry of W that is known in S; negative if the turn failed

cdef struct Sweep:
    void* W
    void* updated  # the panel's new rows
    Py_ssize_t stride
    bint single, building
    int p, first, count
    const int* indptr
    const int* indices
    const double* covariance
    const double* penalty
    double* beta
    double* schur
    double tolerance, margin
    Turn[PANEL] turns


cdef class Helpers:
    """Other threads call `help`, and work on the sweep that was given this object until `dismiss`."""

    cdef Team team

    def help(self):
        with nogil:
            team_help(&self.team)

    def dismiss(self):
        team_dismiss(&self.team)


def sweep(real[:, ::1] W, lassos, pace, Helpers helpers, poll):
    """Update W, `lassos.beta` and `lassos.schur`. Returns the largest change, or None if W lost definiteness."""
    cdef int p = W.shape[0], longest = np.diff(lassos.indptr).max(), t
    cdef real[:, ::1] updated = np.zeros((PANEL, W.shape[1]), dtype=np.float32 if real is float else np.float64)
    cdef int[:, :, ::1] places = np.empty((2, PANEL, longest), dtype=np.intc)
    cdef double[:, ::1] betas = np.empty((PANEL, longest))
    cdef bint building = pace.building
    cdef int width = pace.width
    cdef Sweep s
    s.W, s.updated, s.stride, s.single, s.building, s.p = &W[0, 0], &updated[0, 0], W.shape[1], real is float, building, p
    s.indptr, s.indices = first_index(lassos.indptr), first_index(lassos.indices)
    s.covariance, s.penalty = first_value(lassos.covariance), first_value(lassos.penalty)
    s.beta, s.schur = first_value(lassos.beta), first_value(lassos.schur)
    s.tolerance, s.margin, s.first = pace.tolerance, pace.margin, 0
    for t in range(PANEL):
        s.turns[t] = Turn(0, &places[0, t, 0], &places[1, t, 0], &betas[t, 0], 0)
    cdef double change = 0
    cdef Py_ssize_t work = 0
    with nogil:
        while s.first < p:
            # While W is small, a wide panel would be much of it.
            s.count = min(p - s.first, 1 if building and s.first < 8 * PANEL else width)
            team_for(&helpers.team, s.count, take_turn, &s)
            for t in range(s.count):
                if s.turns[t].change < 0:
                    with gil:
                        return None
                change = max(change, s.turns[t].change)
                work += <Py_ssize_t>(s.turns[t].count + 8) * (p + 16 * s.turns[t].count) // 4
            reconcile(&s, &updated[0, 0])
            team_for(&helpers.team, (row_length(&s) + STRIP - 1) // STRIP, write_strip, &s)
            s.first += s.count
            poll_now_and_then(poll, &work)
    return change


cdef inline int row_length(const Sweep* s) noexcept nogil:
    return s.first + s.count if s.building else s.p


cdef void take_turn(void* state, int t) noexcept nogil:
    cdef Sweep* s = <Sweep*>state
    if s.single:
        regress(s, t, <float*>s.W, <float*>s.updated + t * s.stride)
    else:
        regress(s, t, <double*>s.W, <double*>s.updated + t * s.stride)


cdef void write_strip(void* state, int strip) noexcept nogil:
    cdef Sweep* s = <Sweep*>state
    if s.single:
        write_back(s, strip * STRIP, <float*>s.W, <float*>s.updated)
    else:
        write_back(s, strip * STRIP, <double*>s.W, <double*>s.updated)


cdef void regress(Sweep* s, int t, real* W, real* row) noexcept nogil:
    """Solve column t's lasso by growing its active set, and leave Wβ in `row`. W is only read."""
    cdef Turn* turn = &s.turns[t]
    cdef int j = s.first + t, start = s.indptr[j], stop = s.indptr[j + 1], q, k
    cdef real* old = W + j * s.stride
    cdef double schur = 1
    while s.building and stop > start and s.indices[stop - 1] >= s.first:
        stop -= 1
    turn.change = -1
    activate(s, turn, j, start, stop, old, -s.margin)
    for k in range(100):
        if not solve_active(s, turn, W):
            return
        if real is float:
            combine_float(W, s.stride, turn.active, turn.beta, turn.count, row, row_length(s))
        else:
            combine_double(W, s.stride, turn.active, turn.beta, turn.count, row, row_length(s))
        if not activate(s, turn, j, start, stop, row, max(2 * s.tolerance, s.margin)):
            break
    row[j] = 1
    for k in range(turn.count):
        schur -= turn.beta[k] * row[turn.active[k]]
    if schur > SINGULAR:
        s.schur[j], turn.change = schur, 0
        for q in range(start, stop):
            turn.change = max(turn.change, fabs(row[s.indices[q]] - old[s.indices[q]]))


cdef int activate(Sweep* s, Turn* turn, int j, int start, int stop, real* row, double level) noexcept nogil:
    """List the nonzero coefficients, and the zero ones whose abs(S − W) − Λ passes `level`. Counts the latter.

    Only the strongest enter, at most about as many as are active: most of the rest will not need to.
    """
    cdef int q, k, count, entering = 0, attempt
    cdef bint chosen
    cdef double excess, strongest = 0
    for attempt in range(12):
        entering = count = 0
        for q in range(start, stop):  # without branches, which would be mispredicted
            excess = fabs(s.covariance[q] - row[s.indices[q]]) - s.penalty[q]
            chosen = (excess > level) & (s.beta[q] == 0) & (s.indices[q] != j)
            turn.place[count] = q
            count += chosen | (s.beta[q] != 0)
            entering += chosen
            strongest = max(strongest, excess if chosen else 0.0)
        if entering <= 2 * max(FEWEST_ENTERING, count - entering):
            break
        level += (strongest - level) / 3
    turn.count = count
    for k in range(count):
        turn.active[k], turn.beta[k] = s.indices[turn.place[k]], s.beta[turn.place[k]]
    return entering


cdef bint solve_active(Sweep* s, Turn* turn, real* W) noexcept nogil:
    """Solve the lasso on the active variables, and drop those that end at zero. False if memory ran out."""
    cdef Py_ssize_t n = turn.count, a, b
    cdef double* space = <double*>malloc((n * n + 9 * n + 1) * sizeof(double))
    if space == NULL:
        return False
    cdef Lasso lasso = Lasso(n, space + 9 * n, space, space + n, turn.beta, space + 2 * n, <int*>(space + 8 * n))
    cdef real* source
    for a in range(n):
        lasso.target[a], lasso.penalty[a] = s.covariance[turn.place[a]], s.penalty[turn.place[a]]
        source = W + turn.active[a] * s.stride
        for b in range(a + 1):
            lasso.gram[a * n + b] = lasso.gram[b * n + a] = source[turn.active[b]]
    solve_lasso(&lasso, s.tolerance)
    free(space)
    turn.count = 0
    for a in range(n):
        s.beta[turn.place[a]] = turn.beta[a]
        turn.active[turn.count], turn.beta[turn.count] = turn.active[a], turn.beta[a]
        turn.count += turn.beta[a] != 0
    return True


cdef void reconcile(Sweep* s, real* updated) noexcept nogil:
    """Give two columns of the panel the shared entry that the later would have found after the earlier."""
    cdef int t, earlier, k
    cdef double value
    for t in range(1, s.count):
        for earlier in range(t):
            value = 0
            for k in range(s.turns[t].count):
                value += s.turns[t].beta[k] * updated[earlier * s.stride + s.turns[t].active[k]]
            updated[earlier * s.stride + s.first + t] = updated[t * s.stride + s.first + earlier] = value


cdef void write_back(Sweep* s, int start, real* W, real* updated) noexcept nogil:
    """Copy a strip of the panel into W, as rows and as columns. The panel's columns share cache lines."""
    cdef int stop = min(start + STRIP, row_length(s)), i, t
    for t in range(s.count):
        for i in range(start, stop):
            W[(s.first + t) * s.stride + i] = updated[t * s.stride + i]
    for i in range(start, stop):
        prefetch(W + min(i + 12, stop - 1) * s.stride + s.first)
        if not s.first <= i < s.first + s.count:
            for t in range(s.count):
                W[i * s.stride + s.first + t] = updated[t * s.stride + i]
