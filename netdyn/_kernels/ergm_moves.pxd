from libc.stdint cimport int64_t

from .ergm_state cimport Space, State
from .rng cimport Rng


cdef enum:  # Move
    RANDOM_PAIR = 0
    NEXT_PAIR = 1
    TIE_NO_TIE = 2
    MUTUAL_OR_NULL = 3
    DYAD = 4
    TRIPLET = 5
    SWAP = 6
    INVERSION = 7


cdef struct Update:
    int move
    bint is_gibbs
    double threshold  # the sum of the shares up to this one
    double closure, reciprocation
    int64_t proposed, accepted


cdef struct Chain:
    State* state
    State* complement  # kept up to date if there are inversion steps, else NULL
    const Space* space
    Update* updates
    int update_count
    int64_t cursor  # of a cycle through the pairs
    double* penalty  # on the log probability, by the number of ties; only for flips of one tie
    double growth  # of the penalty wherever the chain is, at each step
    Rng rng


cdef double log_odds_of_inversion(const Chain* chain) noexcept nogil
cdef void take_steps(Chain* chain, int64_t steps) noexcept nogil


cdef inline void pair_at(const Space* space, int64_t slot, int* i, int* j) noexcept nogil:
    if space.is_listed:
        i[0], j[0] = space.open_ego[slot], space.open.actor[slot]
    else:
        i[0], j[0] = <int> (slot // (space.actors - 1)), <int> (slot % (space.actors - 1))
        j[0] += j[0] >= i[0]
