# Memory that lives as long as its owner, so that kernels never have to free it.


cdef void* address(array) except? NULL:
    """The first element of a contiguous array, which the caller keeps alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* first = view.buf
    PyBuffer_Release(&view)
    return first


cdef inline int padded(int count) noexcept nogil:
    """Round up to the blocks of four in which vector code reads rows."""
    return (count + 3) & ~3


cdef class Arena:
    cdef list owned

    def __cinit__(self):
        self.owned = []

    cdef void* zeros(self, Py_ssize_t count, Py_ssize_t size) except NULL:
        # The margins align the block and keep two threads off one cache line.
        block = np.zeros(count * size + 128, np.uint8)
        self.owned.append(block)
        return <void*> ((<size_t> address(block) + 64) & ~(<size_t> 63))

    cdef void* hold(self, array, dtype) except? NULL:
        """Keep an array alive and point to it. None gives NULL."""
        if array is None:
            return NULL
        array = np.ascontiguousarray(array, dtype)
        self.owned.append(array)
        return address(array)

    cdef double* row(self, Py_ssize_t count) except NULL:
        """A padded row with a spare cell at index -1, which collects unwanted counts."""
        return <double*> self.zeros(count + 8, sizeof(double)) + 4

    cdef object view(self, const void* first, dtype, tuple shape):
        """An array over memory from `zeros`. It cannot be made writeable, and outlives us."""
        for block in self.owned:
            if not isinstance(block, np.ndarray):
                continue
            offset = <Py_ssize_t> (<size_t> first - <size_t> address(block))
            if 0 <= offset < block.nbytes:
                return np.ndarray(shape, dtype, memoryview(block).toreadonly(), offset)
        raise LookupError("this memory belongs to another arena")
