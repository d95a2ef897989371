"""The compiled effects by name. Each family's module registers its own when it is imported."""

from importlib import import_module

FAMILIES = ("triads", "degrees", "covariates", "totals", "actors")

cdef dict kernels = {}


cdef class Entry:
    cdef Kernel kernel


cdef int register(
    str name,
    RowFunction changes,
    int needs=0,
    RowFunction tie_values=NULL,
    ActorFunction statistic=NULL,
) except -1:
    cdef Entry entry = Entry()
    entry.kernel.changes = changes
    entry.kernel.tie_values = tie_values
    entry.kernel.statistic = statistic
    entry.kernel.needs = needs
    kernels[name] = entry
    return 0


cdef Kernel lookup(str name) except *:
    if name not in kernels:
        for family in FAMILIES:
            import_module(f"netdyn._kernels.{family}")
    return (<Entry> kernels[name]).kernel
