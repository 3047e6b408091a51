"""Sweeps of block coordinate descent: every variable's turn, a panel of 16 after another.

Several panels take their turns at once, each in a lane, against the same W, and are then written back.
The lanes run through distant stretches of the variables, so they seldom need each other's new rows. Their number
does not follow that of the threads, which therefore changes no result.
"""

import numpy as np

from libc.string cimport memcpy, memset

from squic._base.sparse_columns cimport poll_now_and_then
from squic._base.vector cimport PANEL, prefetch
from squic._penalty._entry cimport Entry
from squic._solver.descent._band cimport Band, Layout, end_column, first_column, in_bytes, place_of
from squic._solver.descent._lasso cimport WORK_VECTORS, padded
from squic._solver.descent._regressions cimport Regressions, State
from squic._solver.descent._turn cimport Lane, Pace, new_row, take_turn
from squic._solver.descent.kernels cimport Row, entry_of, set_entry, sum_rows, transpose_tile

cdef extern from "_solver/descent/team.h" nogil:
    ctypedef struct Team:
        pass
    ctypedef void (*Step)(void*, int) noexcept nogil
    void team_for(Team*, int, Step, void*)
    void team_help(Team*)
    void team_dismiss(Team*)

cdef enum:
    MOST_LANES = 8

cdef struct Padded:
    Lane lane
    char[64] gap  # so that no two threads write to one cache line


cdef class Helpers:
    """Other threads call `help`, and work on the sweeps that are given this object until `dismiss`."""

    cdef Team team

    def help(self):
        with nogil:
            team_help(&self.team)

    def dismiss(self):
        team_dismiss(&self.team)


def sweep(
    Band W not None,
    Regressions regressions not None,
    bint building,
    bint foresee,
    double tolerance,
    double share,
    double relaxation,
    int width,
    Helpers helpers not None,
    poll,
):
    """Give every variable its turn, which changes W and the regressions. Returns the largest change in W.

    Needs a positive definite W with room for the regressions' edges, and `width` lanes: one if `building`. The
    other settings are described in `_turn.pxd`. The change is infinite if a lasso had no feasible answer, and was
    scaled back. What `poll` raises comes through, and leaves the sweep unfinished.
    """
    cdef const Layout* layout = &W.layout
    cdef int panels = layout.size // PANEL, steps, step, count, l
    cdef Py_ssize_t work = 0
    cdef Pace pace = Pace(tolerance, share, relaxation, foresee, building)
    cdef Padded[MOST_LANES] lanes
    cdef Lane* lane
    cdef double change = 0
    if not 0 < width <= (1 if building else MOST_LANES) or not 0 <= layout.size - regressions.state.p < PANEL:
        raise ValueError("the lanes, W and the regressions do not match")
    steps, spaces = (panels + width - 1) // width, []
    for l in range(width):
        lane = &lanes[l].lane
        lane.W, lane.all, lane.pace = layout, &regressions.state, &pace
        spaces.append(furnish(lane, regressions.longest))
    with nogil:
        for step in range(steps):
            count = (panels - step + steps - 1) // steps
            for l in range(count):
                lane = &lanes[l].lane
                lane.first, lane.done, lane.change, lane.work = (l * steps + step) * PANEL, 0, 0, 0
                lane.lo = first_column(layout, lane.first)
                lane.hi = lane.first + PANEL if building else end_column(layout, lane.first)
            if count > 1 and holds_hub(lanes, count):
                for l in range(count):
                    advance(&lanes[l], 1, &helpers.team)
            else:
                advance(lanes, count, &helpers.team)
            for l in range(count):
                change, work = max(change, lanes[l].lane.change), work + lanes[l].lane.work
            poll_now_and_then(poll, &work)
    return change


cdef void advance(Padded* lanes, int count, Team* team) noexcept nogil:
    cdef int l
    team_for(team, count, take_turns, lanes)
    team_for(team, count, write_back, lanes)
    for l in range(1, count):
        reconcile(lanes, l)


cdef bint holds_hub(const Padded* lanes, int count) noexcept nogil:
    """Every other lane would need a hub's new row."""
    cdef const Lane* lane
    cdef int l, j
    for l in range(count):
        lane = &lanes[l].lane
        for j in range(lane.first, min(lane.first + PANEL, lane.all.p)):
            if lane.all.counts[j] > lane.largest_gram:
                return True
    return False


cdef object furnish(Lane* lane, int longest):
    """Point the lane at work arrays for lassos of up to `longest` coefficients. Returns the owner of their memory."""
    lane.stride = (min(lane.W.size, 2 * lane.W.reach + PANEL) // PANEL | 1) * PANEL
    lane.largest_gram = min(longest, max(512, lane.all.p // 16))
    cdef Py_ssize_t n = padded(longest + 1), row_bytes = in_bytes(lane.W, lane.stride)
    cdef Py_ssize_t gram = padded(lane.largest_gram) * padded(lane.largest_gram)
    cdef char[::1] space = np.empty(
        64 + PANEL * row_bytes + lane.stride + gram * sizeof(double)
        + n * ((WORK_VECTORS + 5) * sizeof(double) + sizeof(Entry) + sizeof(Row) + 3 * sizeof(int)),
        dtype=np.byte,
    )
    cdef char* free = &space[0] + (-<size_t>&space[0]) % 64
    lane.new_rows = take(&free, PANEL * row_bytes)
    lane.gram = <double*>take(&free, gram * sizeof(double))
    lane.lasso.work = <double*>take(&free, WORK_VECTORS * n * sizeof(double))
    lane.lasso.diagonal = <double*>take(&free, n * sizeof(double))
    lane.lasso.linear = <double*>take(&free, n * sizeof(double))
    lane.lasso.x = <double*>take(&free, n * sizeof(double))
    lane.lasso.slope = <double*>take(&free, n * sizeof(double))
    lane.weights = <double*>take(&free, n * sizeof(double))
    lane.lasso.penalty = <Entry*>take(&free, n * sizeof(Entry))
    lane.rows = <Row*>take(&free, n * sizeof(Row))
    lane.places = <int*>take(&free, n * sizeof(int))
    lane.columns = <int*>take(&free, n * sizeof(int))
    lane.listed = <int*>take(&free, n * sizeof(int))
    lane.is_active = <unsigned char*>take(&free, lane.stride)
    memset(lane.is_active, 0, lane.stride)
    return space


cdef inline char* take(char** free, Py_ssize_t size) noexcept:
    free[0] += size
    return free[0] - size


cdef void take_turns(void* lanes, int l) noexcept nogil:
    cdef Lane* lane = &(<Padded*>lanes)[l].lane
    cdef int t
    for t in range(min(<int>PANEL, lane.all.p - lane.first)):
        take_turn(lane)
    for t in range(lane.done, PANEL):  # the rows that fill up the last panel
        sum_rows(lane.W.single, NULL, NULL, 0, new_row(lane, t), lane.lo, lane.hi)


cdef void write_back(void* state, int l) noexcept nogil:
    """Copy a lane's rows into W, as rows and as columns. A tile that two lanes share is the earlier one's."""
    cdef Padded* lanes = <Padded*>state
    cdef Lane* lane = &lanes[l].lane
    cdef const Layout* W = lane.W
    cdef int lo = lane.lo, hi, column, tile, other, t
    while lo < lane.hi:
        hi = lane.hi
        for other in range(l):
            if lo <= lanes[other].lane.first < hi:
                hi = lanes[other].lane.first
        for t in range(PANEL):
            memcpy(place_of(W, lane.first + t, lo), new_row(lane, t) + in_bytes(W, lo), in_bytes(W, hi - lo))
        for tile in range(lo // PANEL, hi // PANEL):
            column = tile * PANEL
            for t in range(PANEL):
                prefetch(place_of(W, min(column + 2 * PANEL, hi - PANEL) + t, lane.first))
            transpose_tile(W.single, new_row(lane, 0) + in_bytes(W, column), lane.stride, place_of(W, column, lane.first), W.stride)
        lo = hi + PANEL


cdef void reconcile(Padded* lanes, int l) noexcept nogil:
    """Give the tiles shared with earlier lanes the values that this one would have found after them."""
    cdef Lane* lane = &lanes[l].lane
    cdef const Layout* W = lane.W
    cdef const State* all = lane.all
    cdef char* row = new_row(lane, 0)
    cdef int j, k, other, column, start
    for j in range(lane.first, lane.first + lane.done):
        start = all.indptr[j]
        for k in range(all.counts[j]):
            lane.rows[k], lane.weights[k] = place_of(W, all.indices[all.places[start + k]], 0), -all.coefficients[start + k]
        for other in range(l):
            column = lanes[other].lane.first
            if lane.lo <= column < lane.hi:
                sum_rows(W.single, lane.rows, lane.weights, all.counts[j], row, column, column + PANEL)
                for k in range(column, column + PANEL):
                    set_entry(W.single, place_of(W, j, 0), k, entry_of(W.single, row, k))
                    set_entry(W.single, place_of(W, k, 0), j, entry_of(W.single, row, k))
