# The sampler of paths, as Python calls it.


cdef Step as_step(row) except *:
    cdef Step step
    step.time, step.variable, step.ego, step.alter, step.sign = row
    return step


@cython.no_gc_clear
cdef class PathSampler(Engine):
    """A Markov chain on the paths of one `spec.Period`. It is its own random stream."""

    cdef Path path
    cdef int64_t[::1] starts  # of the missing values
    cdef public bint with_span

    def __dealloc__(self):
        free(self.path.steps)
        free(self.path.revisions)
        free(self.path.times)
        free(self.path.overwritten.log)

    def prepare(self, spec, uint64_t key, int chain):
        """Take what the waves leave open, and a first path, from a `spec.FirstPath`."""
        cdef Path* path = &self.path
        cdef Step* missing = <Step*> self.arena.zeros(len(spec.missing), sizeof(Step))
        cdef Step step
        cdef int k
        self.with_span = True
        seed(&path.rng, key, self.index, chain)
        path.scratch = self.arena.row(self.model.columns)
        path.controls = <Control*> self.arena.zeros(CONTROLS * self.model.size, sizeof(Control))
        path.unknowns = <Unknowns*> self.arena.zeros(self.model.size, sizeof(Unknowns))
        for k, unknowns in enumerate(spec.unknowns):
            make_pairs(&path.unknowns[k].free, self.arena, unknowns.free)
            path.unknowns[k].log_prior = <double*> self.arena.hold(unknowns.log_prior, np.float64)
            path.unknowns[k].reach = <int32_t*> self.arena.hold(unknowns.reach, np.int32)
            path.unknowns[k].neighborhood = unknowns.neighborhood
            exclusions = unknowns.exclusions
            path.unknowns[k].exclusions = <Exclusion*> self.arena.hold(exclusions, np.int32)
            path.unknowns[k].exclusion_count = len(exclusions)
            path.rates_vary |= self.model.variables[k].rates.reach != NOBODY
        find_small_graph(&self.model, path)
        for k, row in enumerate(spec.missing.tolist()):
            missing[k] = as_step(row)
        path.missing, path.missing_count = missing, len(spec.missing)
        self.starts = np.zeros(path.missing_count, np.int64)
        go_to_start(&self.model, path)
        for row in spec.adjustments.tolist():
            step = as_step(row)
            apply(&self.model, path, &step, 1)
        make_room(&self.model, path, len(spec.steps) + 2)
        self.raise_failure()
        for k, row in enumerate(spec.steps.tolist()):
            path.steps[k] = as_step(row)
        path.size = len(spec.steps)

    cdef int64_t value_of(self, const Step* step) noexcept nogil:
        cdef const Variable* variable = &self.model.variables[step.variable]
        return variable.kind.value_of(variable, step)

    cdef void read_starts(self) noexcept nogil:
        cdef int k
        if self.path.missing_count:
            seek(&self.model, &self.path, 0)
        for k in range(self.path.missing_count):
            self.starts[k] = self.value_of(&self.path.missing[k])

    cdef void rewind(self) noexcept nogil:
        """Build the start anew, so that nothing depends on the present order of the lists."""
        cdef int k, gap
        go_to_start(&self.model, &self.path)
        for k in range(self.path.missing_count):
            gap = <int> (self.starts[k] - self.value_of(&self.path.missing[k]))
            if gap:
                apply(&self.model, &self.path, &self.path.missing[k], gap)

    def snapshot(self):
        """The steps, the missing start values and the random stream."""
        self.read_starts()
        steps, rng = np.zeros((self.path.size, sizeof(Step)), np.uint8), np.zeros(4, np.uint64)
        memcpy(address(steps), self.path.steps, steps.nbytes)
        memcpy(address(rng), &self.path.rng, sizeof(Rng))
        return [steps, np.array(self.starts), rng]

    def restore(self, state):
        """Go back to a state that `snapshot` gave."""
        steps, starts, rng = state
        if steps.nbytes != len(steps) * sizeof(Step) or rng.nbytes != sizeof(Rng):
            raise ValueError("not the state of a sampler of paths")
        make_room(&self.model, &self.path, len(steps))
        self.raise_failure()
        memcpy(self.path.steps, address(steps), steps.nbytes)
        memcpy(&self.path.rng, address(rng), sizeof(Rng))
        self.path.size = len(steps)
        np.copyto(np.asarray(self.starts), starts)
        self.rewind()

    cdef Schedule schedule_for(self, plan, int64_t max_steps) except *:
        cdef Schedule schedule
        schedule.pairs, schedule.singles, schedule.permutations, schedule.starts = plan
        schedule.max_steps, schedule.weighed = max_steps, self.path.weighed
        schedule.watch.cancelled, schedule.watch.work = NULL, 0
        schedule.with_span = self.with_span
        return schedule

    cdef int summarise(self, double* row, Watch* watch) except -1 nogil:
        """The score, the log probability, and each variable's number of steps."""
        cdef int k, columns = self.model.columns
        row[columns] = evaluate(&self.model, &self.path, row, watch)
        for k in range(self.path.size):
            if not is_event(&self.path.steps[k]):
                row[columns + 1 + self.path.steps[k].variable] += 1
        return 0

    def evaluate(self, coefficients):
        """The status, and a row as in `run` up to the numbers of steps, for the current path."""
        self.begin(coefficients)
        result = np.zeros(self.model.columns + 1 + self.model.size)
        cdef double* row = <double*> address(result)
        cdef Watch watch = Watch(NULL, 0)
        with nogil:
            self.read_starts()
            self.rewind()
            self.summarise(row, &watch)
        self.raise_failure()
        return self.model.status, result

    def run(self, coefficients, int draws, int sweeps, plan, int64_t max_steps, cancelled):
        """Make `sweeps` sweeps for each draw. `plan` is a `spec.Sweep`.

        Returns the status and a table with a row for each draw: the score, the log probability,
        each variable's number of steps, each variable's control variates (as `Control`), each
        move's proposals and acceptances, and the work. All add up over independent parts.
        """
        self.begin(coefficients)
        cdef Schedule schedule = self.schedule_for(plan, max_steps)
        cdef int k, draw, head = self.model.columns + 1 + self.model.size
        cdef int controls = 2 * CONTROLS * self.model.size  # columns
        table = np.zeros((draws, head + controls + 2 * MOVES + 1))
        cdef double* row = <double*> address(table)
        schedule.watch.cancelled = <int*> address(cancelled)
        cdef int64_t work = self.path.weighed
        with nogil:
            self.read_starts()
            self.rewind()
            evaluate(&self.model, &self.path, self.path.scratch, &schedule.watch)
            for draw in range(draws):
                memset(self.path.controls, 0, controls * sizeof(double))
                memset(schedule.proposed, 0, sizeof(schedule.proposed))
                memset(schedule.accepted, 0, sizeof(schedule.accepted))
                for k in range(sweeps):
                    if self.model.status == DONE:
                        sweep(&self.model, &self.path, &schedule)
                if self.model.status != DONE:
                    break
                self.summarise(row, &schedule.watch)
                memcpy(row + head, self.path.controls, controls * sizeof(double))
                row += head + controls
                for k in range(MOVES):
                    row[k], row[MOVES + k] = schedule.proposed[k], schedule.accepted[k]
                row[2 * MOVES] = self.path.weighed - work
                work = self.path.weighed
                row += 2 * MOVES + 1
        self.raise_failure()
        return Status(self.model.status), table

    def steps(self):
        """The ministeps as `spec.STEP`, where `sign` is each one's change, and their weights."""
        cdef const Step* step
        cdef int k
        rows, weights = [], []
        for k in range(self.path.size):
            step = &self.path.steps[k]
            seek(&self.model, &self.path, k)
            if is_event(step):
                continue
            before = self.value_of(step) if step.sign else 0
            seek(&self.model, &self.path, k + 1)
            change = self.value_of(step) - before if step.sign else 0
            rows.append((step.time, step.variable, step.ego, step.alter, change))
            weights.append(list((<dict> step.weights).values()))
        return np.array(rows, specs.STEP), np.reshape(weights, (-1, 4))

    def sweep_only(self, plan):
        """One sweep without weighing the path afresh, so that tests can check its weights."""
        cdef Schedule schedule = self.schedule_for(plan, 2**30)
        sweep(&self.model, &self.path, &schedule)
