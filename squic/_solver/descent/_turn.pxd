from squic._solver.descent._band cimport Layout, in_bytes
from squic._solver.descent._lasso cimport Lasso
from squic._solver.descent._regressions cimport State
from squic._solver.descent.kernels cimport Row

cdef struct Pace:
    double tolerance  # of each lasso
    double share  # of its first error that a lasso may keep, whatever the tolerance
    double relaxation  # 1 takes each column to its lasso's answer, and up to 2 further
    bint foresee  # try the coefficients that W's old row has on the verge of entering
    bint building  # W starts as I, and each variable is regressed on the earlier ones only

cdef struct Lane:
    # The turns of one panel. They read W, and write the panel's new rows apart from it.
    const Layout* W
    const State* all
    const Pace* pace
    int first, done  # the panel's first variable, and how many have their new row
    int lo, hi  # the columns of those rows
    char* new_rows
    Py_ssize_t stride  # of `new_rows`
    double change  # the largest in an entry of W; infinite if some lasso had no feasible answer
    Py_ssize_t work
    # The lasso under way.
    Lasso lasso
    double* gram
    int largest_gram
    int* places  # of its coefficients, in the pattern
    int* columns  # and in W
    # Work.
    int* listed
    Row* rows
    double* weights
    unsigned char* is_active  # by column, from `lo`


cdef inline char* new_row(const Lane* lane, int t) noexcept nogil:
    """Indexed by the column in W."""
    return lane.new_rows + in_bytes(lane.W, t * lane.stride - lane.lo)


cdef void take_turn(Lane* lane) noexcept nogil
