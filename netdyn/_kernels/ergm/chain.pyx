"""The kernel of ERGMs."""

include "../core/common.pxi"
include "ergm_enums.pxi"
include "partners.pxi"
include "space.pxi"
include "count_table.pxi"
include "state.pxi"
include "assembly.pxi"
include "snapshots.pxi"
include "terms.pxi"
include "toggles.pxi"
include "count_terms.pxi"
include "proposals.pxi"
include "moves.pxi"
include "inversions.pxi"
include "rewiring.pxi"
include "count_moves.pxi"
include "steps.pxi"

cdef int64_t STRIDE = 256  # steps between two looks at the number of ties


@cython.no_gc_clear  # __dealloc__ reads the arena's memory
cdef class GraphChain:
    """A Markov chain on the graphs of one `GraphModel`. It is its own random stream."""

    cdef Space space
    cdef State states[2]
    cdef Chain chain
    cdef Arena arena
    cdef list errors
    cdef dict subgraphs  # the place of each
    cdef object empty, penalty, strata
    cdef bytes weighed  # the coefficients that the strata have
    cdef double* coefficients
    cdef int status, columns
    cdef int depth  # the number of ties along which the costliest part searches from a pair
    cdef Watch watch

    def __cinit__(self, model, updates=(), uint64_t key=0, int number=0):
        self.arena, self.errors, self.empty = Arena(), [], model.empty
        self.columns = model.empty.size
        self.coefficients = self.arena.row(self.columns + 2)
        make_space(&self.space, model.space, self.arena)
        self.subgraphs, self.strata = number_subgraphs(model), model.strata
        self.depth = max([1] + [part.option - 3 for part in model.parts if part.kind == CYCLES])
        inverts = any([update.move == INVERSION for update in updates])
        cdef int k
        for k in range(2 if inverts else 1):
            self.states[k].space, self.states[k].status = &self.space, &self.status
            self.states[k].coefficients = self.coefficients
            make_state(&self.states[k], model, self.subgraphs, self.arena, self.errors)
        if self.strata is not None:
            make_strata(&self.chain.strata, self.strata, self.arena)
        self.chain.space, self.chain.state = &self.space, &self.states[0]
        self.chain.complement = &self.states[1] if inverts else NULL
        self.chain.update_count = len(updates)
        self.chain.updates = <Update*> self.arena.zeros(len(updates), sizeof(Update))
        total, directed = 0, model.space.directed
        for k, (move, is_gibbs, share, closure, reciprocation, follows) in enumerate(updates):
            total += share
            self.chain.updates[k] = Update(
                move, is_gibbs, total, closure, reciprocation if directed else 0, follows, 0, 0
            )
        seed(&self.chain.rng, key, 0, number)

    def __dealloc__(self):
        free_state(&self.states[0])
        free_state(&self.states[1])

    cdef int raise_failure(self) except -1:
        if self.errors:
            raise self.errors[0]
        if self.status == OUT_OF_MEMORY:
            raise MemoryError("not enough memory for this chain")
        return 0

    cdef int poll(self, int64_t steps) except -1 nogil:
        cdef double degree = self.chain.state.statistics[self.columns] / self.space.actors
        cdef double work = degree if self.depth == 1 else pow(2 * degree, self.depth)
        return poll(&self.watch, <int64_t> min(steps * (8 + work), 1e15), &self.status)

    cdef int add_ties(self, State* state, int subgraph, const int64_t[::1] ties) except -1:
        cdef int i, j, n = self.space.actors
        cdef bint present
        cdef int64_t m
        with nogil:
            for m in range(ties.shape[0]):
                if state.counts != NULL:
                    load_count(state, ties[m])
                    self.poll(1)
                    continue
                i, j = <int> (ties[m] // n), <int> (ties[m] % n)
                if state.subgraphs[subgraph].directed or i < j:
                    present = is_tied(&state.subgraphs[subgraph], i, j)
                    weigh_tie(state, i, j, present, subgraph)
                    change_tie(state, i, j, present)
                    self.poll(1)
        return 0

    cdef int fill(self, State* state, ties) except -1:
        """Users' terms are left out until the graph is complete."""
        cdef int parts = state.part_count
        np.copyto(np.asarray(<double[:self.columns + 2]> state.statistics), [*self.empty, 0, 0])
        state.part_count = state.builtin_count
        try:
            with nogil:
                clear(state)
                if state.counts != NULL:
                    clear_counts(state.counts)
            for subgraph, place in self.subgraphs.items():
                if subgraph is not None and subgraph.start is not None:
                    self.add_ties(state, place, subgraph.start)
            self.add_ties(state, 0, ties)
        finally:
            state.part_count = parts
        add_plugins(state)
        return self.raise_failure()

    def load(self, ties, complement=None):
        """Start from these ties, as keys. Returns their statistics, then their number."""
        self.status = DONE
        self.fill(self.chain.state, ties)
        if self.chain.complement != NULL:
            self.fill(self.chain.complement, complement)
        return np.array(<double[:self.columns + 1]> self.chain.state.statistics)

    def snapshot(self):
        """Return all that the coming steps depend on."""
        stream = np.array(list(<object> self.chain.rng.s) + [self.chain.cursor], np.uint64)
        arrays = [stream, self.keys_of(self.chain.state), *read_order(self.chain.state)]
        if self.chain.complement != NULL:
            arrays += [self.keys_of(self.chain.complement), *read_order(self.chain.complement)]
        cdef Counts* counts = self.chain.state.counts
        if counts != NULL:  # with their rounding errors
            arrays.append(np.array(<double[:counts.sum_count]> counts.sums))
        return arrays

    def restore(self, state):
        """Go back to a state that `snapshot` gave."""
        *words, self.chain.cursor = state[0].tolist()
        self.chain.rng.s = words
        self.load(state[1], state[7] if self.chain.complement != NULL else None)
        write_order(self.chain.state, state[2:7])
        if self.chain.complement != NULL:
            write_order(self.chain.complement, state[8:])
        cdef Counts* counts = self.chain.state.counts
        if counts != NULL:
            np.copyto(np.asarray(<double[:counts.sum_count]> counts.sums), state[7])

    def ties(self):
        """The current ties as sorted keys, an undirected one in both directions."""
        return self.keys_of(self.chain.state)

    cdef object keys_of(self, const State* state):
        cdef int64_t i, k, m = 0, n = self.space.actors
        cdef const Lists* lists = state.subgraphs.out.lists
        keys = np.empty(np.asarray(<int64_t[:n]> lists.size).sum(), np.int64)
        cdef int64_t* cells = <int64_t*> address(keys)
        for i in range(n):
            for k in range(lists.size[i]):
                cells[m] = i * n + lists.of[i][k]
                if state.counts != NULL:
                    cells[m] += (count_of(state, <int> i, lists.of[i][k]) - 1) * n * n
                m += 1
        keys.sort()
        return keys

    def penalise(self, penalty, double growth=0):
        """Subtract `penalty[ties]` from the log probability. With `growth` the array is changed."""
        pairs = self.space.slots if self.space.directed else self.space.slots // 2
        if penalty.dtype != np.float64 or penalty.size <= pairs:
            raise ValueError("expected a float for every number of ties")
        self.penalty = penalty
        self.chain.penalty, self.chain.growth = <double*> address(penalty), growth

    cdef int advance(self, int64_t steps, double max_ties, const int* cancelled) except -1 nogil:
        while steps > 0 and self.status == DONE:
            take_steps(&self.chain, min(steps, STRIDE))
            self.poll(min(steps, STRIDE))
            steps -= STRIDE
            if cancelled[0]:
                self.status = CANCELLED
            elif self.chain.state.statistics[self.columns] > max_ties:
                self.status = TOO_MANY_STEPS
        return 0

    def run(self, coefficients, int draws, int64_t steps, double max_ties, cancelled):
        """Take `steps` steps for each draw, but stop once there are more than `max_ties`.

        Returns the status, a table, and each update's proposals and acceptances. A row has the
        statistics with the number of ties. With inversion steps, those of the complement and the
        probability (20) follow.
        """
        cdef int k, draw, size = self.columns + 1
        cdef Chain* chain = &self.chain
        np.copyto(np.asarray(<double[:size]> self.coefficients), coefficients)
        cdef bytes key = (<char*> self.coefficients)[:size * sizeof(double)]
        if self.strata is not None and key != self.weighed:
            weigh_strata(&chain.strata, self.strata, coefficients)
            self.weighed = key
        table = np.zeros((draws, size if chain.complement == NULL else 2 * size + 1))
        cdef double* row = <double*> address(table)
        cdef const int* stop = <int*> address(cancelled)
        self.status = DONE
        for k in range(chain.update_count):
            chain.updates[k].proposed = chain.updates[k].accepted = 0
        with nogil:
            for draw in range(draws):
                self.advance(steps, max_ties, stop)
                memcpy(row, chain.state.statistics, size * sizeof(double))
                row += size
                if chain.complement != NULL:
                    memcpy(row, chain.complement.statistics, size * sizeof(double))
                    row[size] = 1 / (1 + exp(-log_odds_of_inversion(chain)))
                    row += size + 1
        self.raise_failure()
        counts = [
            (chain.updates[k].proposed, chain.updates[k].accepted)
            for k in range(chain.update_count)
        ]
        return Status(self.status), table, np.array(counts)

    cdef void add_changes(self, int64_t key, double* row, bint flips) noexcept nogil:
        cdef State* state = self.chain.state
        cdef int i = <int> (key // self.space.actors), j = <int> (key % self.space.actors)
        cdef bint present = is_tied(state.subgraphs, i, j)
        cdef int64_t k
        weigh_tie(state, i, j, present)
        if row != NULL:
            for k in range(state.change_count):
                row[state.changes[k].column] += state.changes[k].value
        if flips:
            change_tie(state, i, j, present)

    def changes(self, const int64_t[:, ::1] pairs, const double[::1] tags):
        """Each row of pairs, as keys, gives their change statistics side by side, then its tag.

        The last pair of several is weighed with the one before it toggled. In a valued network,
        a row is one pair with several counts, each of which is weighed against the next lower.
        Returns the distinct results, and how often each occurred.
        """
        cdef int64_t m, slot, count = 0, total = pairs.shape[0]
        cdef int k, sides = <int> pairs.shape[1], width = sides * self.columns + 1
        cdef int64_t mask = (1 << (<object> (2 * total)).bit_length()) - 1
        rows, counts = np.empty((total, width)), np.zeros(total)
        cdef double* first = <double*> address(rows)
        cdef double* times = <double*> address(counts)
        cdef int64_t[::1] places = np.zeros(mask + 1, np.int64)  # a hash table, counted from 1
        cdef double* row
        cdef uint64_t word, code
        cdef State* state = self.chain.state
        cdef bint is_valued = state.counts != NULL
        self.status = DONE
        with nogil:
            for m in range(total):
                row = first + count * width
                memset(row, 0, width * sizeof(double))
                for k in range(sides):
                    if is_valued:
                        add_count_changes(state, pairs[m, k], row + k * self.columns, k == 0)
                    else:
                        self.add_changes(pairs[m, k], row + k * self.columns, k == sides - 2)
                if sides > 1 and not is_valued:
                    self.add_changes(pairs[m, sides - 2], NULL, True)
                row[width - 1] = tags[m]
                code = 0
                for k in range(width):
                    memcpy(&word, row + k, 8)
                    code = (code ^ word ^ word >> 32) * 0x9E3779B97F4A7C15ULL
                slot = mix(code) & mask
                while places[slot] and memcmp(first + (places[slot] - 1) * width, row, 8 * width):
                    slot = (slot + 1) & mask
                if places[slot] == 0:
                    count += 1
                    places[slot] = count
                times[places[slot] - 1] += 1
                self.poll(1)
        self.raise_failure()
        return rows[:count].copy(), counts[:count].copy()
