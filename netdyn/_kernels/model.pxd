# One period's model and simulated state. `spec.py` describes the same things in Python.

from libc.stdint cimport int32_t, int64_t

from .classes cimport Classes
from .ego cimport Ego
from .factor cimport Factor
from .graph cimport Graph, Lists, Pairs, Snapshot


cdef extern from "softmax.h" nogil:
    ctypedef struct Options "nd_options":
        int size
        int terms
        Py_ssize_t stride
        double* rows
        const double* beta
        double* sign
        double* multiplicity
        double* weight
        double* signed_weight
        double* expected
        double shift
        double total
        bint skips_expected

    ctypedef void (*WeighFunction "nd_weigh_function")(Options*) noexcept nogil
    WeighFunction best_weigh "nd_best_weigh"()
    int pick "nd_pick"(const Options* options, double u)


cdef enum:  # Status
    DONE = 0
    TOO_MANY_STEPS = 1
    OVERFLOW = 2
    STUCK = 3
    OUT_OF_MEMORY = 4
    PLUGIN_FAILED = 5
    CANCELLED = 6

cdef enum:  # Role
    OBJECTIVE = 0
    CREATION = 1
    MAINTENANCE = 2
    DISSOLUTION = 3
    TOGGLE = 4
    EXPONENTIAL_RATE = 5
    LINEAR_RATE = 6

cdef enum:  # Target
    END_STATE = 0
    END_TIE_VALUES = 1
    START_TIE_VALUES = 2
    START_CHANGES = 3
    ACTOR_CHANGES = 4
    BEHAVIOR_DIFFERENCE = 5

cdef enum:  # a behaviour's options
    DOWN = 0
    UP = 1
    STAY = 2

cdef enum:  # whose rates a change can alter
    NOBODY = 0
    THOSE_INVOLVED = 1
    EVERYONE = 2


cdef struct Term:
    Factor* factors
    int size
    int weights
    int role
    int target


cdef struct Network:
    Graph graph
    Snapshot start, end, known, lagged, base
    Pairs frozen, held, guessed, imposed, unobserved
    int max_degree
    Lists gained, lost  # the changes that count, once a simulation has ended
    Lists also_gained, also_lost  # from `guessed` and `imposed`


cdef struct Behavior:
    double* z  # centred: what effects read
    int64_t* value
    const int64_t* start
    const int64_t* end
    const double* known
    int64_t lowest, highest
    double center


cdef struct Rates:
    bint uniform  # every actor has the basic rate, and the rest is unused
    int reach
    bint by_objective
    int linear_terms
    double total
    int leaves
    double* tree  # partial sums; the actors' rates start at `leaves`
    int width
    double* gradient  # actor x width: of the log rate
    double* since  # when each actor's rate was last set
    double* values  # rate term x actor
    double* growth  # exp(coefficient) of each rate term


cdef struct Variable:
    bint is_network
    bint modelled
    int actors
    Network network
    Behavior behavior
    int column  # of the basic rate; the terms follow
    Term* rate_terms
    int rate_term_count
    Term* choice_terms
    int choice_term_count
    int needs
    bint allow_no_change, may_increase, may_decrease
    Rates rates
    Ego ego
    Classes* classes  # NULL: every alter is scored
    int class_options  # how many of the current options are classes
    Options options
    double* product  # a row for the factors of interactions


cdef struct Event:
    double time
    int actor
    bint present


cdef struct Model:
    Variable* variables
    int size
    int actors
    int columns
    const double* coefficients
    double* present
    const double* present_at_start
    const double* present_at_end
    const double* everyone  # all ones
    const double* counted  # whose changes count in the current state's statistics
    bint keeps_absent
    bint all_choosable
    Classes* changing  # the first of the classes that have changing traits
    Event* events
    int event_count
    int status


cdef inline int choice_column(const Variable* variable) noexcept nogil:
    return variable.column + 1 + variable.rate_term_count


cdef inline void set_behavior(Behavior* behavior, int i, int64_t value) noexcept nogil:
    behavior.value[i] = value
    behavior.z[i] = value - behavior.center
