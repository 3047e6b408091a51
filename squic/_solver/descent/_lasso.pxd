cdef struct Lasso:
    # Minimise ½ xᵀ gram x − target · x + penalty · |x|, over `size` coefficients. gram has a unit diagonal.
    int size
    double* gram
    double* target
    double* penalty
    double* x
    double* work  # 6 * size
    int* support  # size

cdef void solve_lasso(Lasso* lasso, double tolerance) noexcept nogil
