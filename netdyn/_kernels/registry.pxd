from .factor cimport ActorFunction, Kernel, RowFunction


cdef int register(
    str name,
    RowFunction changes,
    int needs=*,
    RowFunction tie_values=*,
    ActorFunction statistic=*,
) except -1
cdef Kernel lookup(str name) except *
