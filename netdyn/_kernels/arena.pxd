cdef class Arena:
    cdef list held
    cdef void* zeros(self, Py_ssize_t count, Py_ssize_t size) except NULL
    cdef void* hold(self, array, dtype) except? NULL
    cdef double* row(self, Py_ssize_t count) except NULL
    cdef object view(self, const void* first, dtype, tuple shape)


cdef void* address(array) except? NULL


cdef inline int padded(int count) noexcept nogil:
    """Vector code reads rows in blocks of four."""
    return (count + 3) & ~3
