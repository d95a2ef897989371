# The compiled effects by name.

cdef dict KERNELS = {}


cdef class Registered:
    cdef Kernel kernel


cdef int register(
    str name,
    RowFunction changes,
    int needs=0,
    RowFunction tie_values=NULL,
    ActorFunction statistic=NULL,
) except -1:
    cdef Registered entry = Registered()
    entry.kernel = Kernel(changes, tie_values, statistic, needs)
    KERNELS[name] = entry
    return 0
