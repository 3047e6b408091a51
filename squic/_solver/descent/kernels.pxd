"""Declarations of kernels.h."""

cdef extern from "_solver/descent/kernels.h" nogil:
    ctypedef const void* Row
    double entry_of(bint single, Row row, Py_ssize_t k)
    void set_entry(bint single, void* row, Py_ssize_t k, double value)
    void sum_rows(bint single, Row* rows, const double* weights, int count, void* out, Py_ssize_t lo, Py_ssize_t hi)
    double relax(bint single, void* row, Row old, double factor, Py_ssize_t lo, Py_ssize_t hi)
    void gather_gram(bint single, Row* rows, const int* columns, Py_ssize_t n, double* gram)
    int list_outside(
        bint single, Row row, const int* indices, const double* covariance, const double* level,
        int start, int stop, double threshold, int* places,
    )
    double gathered_dot(bint single, Row row, const int* columns, const double* weights, int n)
    void transpose_tile(bint single, Row source, Py_ssize_t source_stride, void* target, Py_ssize_t target_stride)
    void panel_defect(
        bint single, const int* indptr, const int* indices, const double* values, Row panel,
        Py_ssize_t first, Py_ssize_t lo, Py_ssize_t hi, void* out, double* squares,
    )
    double row_dot(bint single, Row first, Row second, Py_ssize_t lo, Py_ssize_t hi)
    void row_norms(bint single, Row row, Py_ssize_t lo, Py_ssize_t hi, double* sizes, double* squares)
    double row_largest(bint single, Row row, Py_ssize_t lo, Py_ssize_t hi)
    void gram_product(const double* gram, const double* x, double* out, Py_ssize_t n)

    ctypedef struct Conjugate:
        double* face
        double* ridge
        double* residual
        double* direction
        double* image
        double* move
        double* moved_image
    double conjugate_step(const Conjugate* vectors, double squared, Py_ssize_t n)
