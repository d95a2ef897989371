# What an effect's kernel function receives. Start here to add a built-in effect.

from libc.stdint cimport int64_t

from .ego cimport Ego
from .graph cimport Graph, Pairs


ctypedef void (*RowFunction)(const Factor* factor, Ego* ego, double* row) noexcept nogil
ctypedef double (*ActorFunction)(const Factor* factor, Ego* ego) noexcept nogil
# A user's method: (addresses of the state, ego, output) -> 0, or 1 if it failed.
ctypedef int (*Callback)(const int64_t* state, int64_t ego, double* out) noexcept nogil


cdef struct Kernel:
    # For a behaviour the row is (s(z) - s(z - 1), s(z + 1) - s(z)). For a rate it holds
    # every actor's value.
    RowFunction changes
    RowFunction tie_values  # NULL: the same as `changes`
    ActorFunction statistic  # NULL: the sum of the tie values
    int needs  # a bit for each kind of path that it reads in `Ego.paths`, or walks itself


cdef struct Factor:
    # One effect, bound to one period's data. An interaction has several.
    Kernel kernel
    Graph* graph
    double* z  # the behaviour that is explained, centred
    const double* z_known  # 1 where it counts in targets
    const double* v  # a covariate, or another variable's current behaviour
    const double* v_known  # 1 where it was observed; NULL if everywhere
    bint reads_ego  # whose missing v takes a tie out of a target
    bint reads_alter
    double if_unknown
    Pairs pairs  # a dyadic covariate is constants[0], except at these pairs
    const double* pair_values
    const double* pair_target_values
    const double* table  # a function of a degree or count
    const double* target_table
    double constants[4]
    void* plugin  # plugins.Hooks
