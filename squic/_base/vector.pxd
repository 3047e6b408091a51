"""Declarations of _vector.h."""

ctypedef fused real:
    float
    double

cdef extern from "_base/vector.h" nogil:
    enum: PANEL
    void prefetch(const void* address)
    double dot(const double* x, const double* y, Py_ssize_t n)
    double mixed_dot(const float* x, const double* y, Py_ssize_t n)
    void axpy(double a, const double* x, double* y, Py_ssize_t n)
    double largest_size(const double* x, Py_ssize_t n)
    void round_to_int8(double scale, const double* x, signed char* rounded, double* error, Py_ssize_t n)
    double centred_sum_float(const float*, double, Py_ssize_t)
    double centred_sum_double(const double*, double, Py_ssize_t)
    double centred_dot_float(const float*, double, const float*, double, Py_ssize_t)
    double centred_dot_double(const double*, double, const double*, double, Py_ssize_t)
    void panel_product(const int*, const int*, const double*, const double*, double*, Py_ssize_t)
