# The smoothed objectives f_mu and g_mu of section 2.1, over the lifted variables of section 2.3.

from libc.math cimport exp
from libc.stdint cimport int64_t

from poslp._core cimport Csc


cdef extern from "methods/thesis/_exponentials.h" nogil:
    void quick_exponentials(double* t, int64_t count)

cdef enum:
    RUN = 256  # exponentials that are taken together


cdef struct Smooth:
    Csc A
    const int64_t* column  # variable k has the column min(A[:, column[k]], norm[k]), as in (2.3)
    const double* norm
    Py_ssize_t variables
    double sign  # +1 for covering, -1 for packing
    double box  # x[k] is at most box / norm[k]
    double mu


cdef inline double penalty(const Smooth* f, double activity) noexcept nogil:
    """p_j or q_j. Truncating the gradient makes the upper clamp harmless; the lower keeps subnormals out."""
    cdef double exponent = f.sign * (1 - activity) / f.mu
    return exp(min(exponent, 300.0)) if exponent > -300 else 0


cdef inline void exponentials(double* t, Py_ssize_t count, bint quick, double least) noexcept nogil:
    """In place, on at most a run. Unless they are `quick`, one whose exponent is not above `least` is 0."""
    cdef Py_ssize_t i
    if quick:
        quick_exponentials(t, count)
    else:
        for i in range(count):
            t[i] = exp(min(t[i], 300.0)) if t[i] > least else 0


cdef inline double truncated(double gradient) noexcept nogil:
    return min(max(gradient, -1.0), 1.0)


cdef inline double mirror_step(const Smooth* f, Py_ssize_t k, double z, double push) noexcept nogil:
    """The change in z[k] that minimises V(z) + push * z over the box (after Lemma 2.4.6)."""
    return min(max(z - push / f.norm[k], 0.0), f.box / f.norm[k]) - z


cdef inline Smooth smooth(form, Csc A, double mu):
    """The caller keeps `form`, a StandardForm, alive."""
    cdef const int64_t[::1] column = form.column
    cdef const double[::1] norm = form.norm
    return Smooth(A, &column[0], &norm[0], norm.shape[0], form.sign, form.box, mu)
