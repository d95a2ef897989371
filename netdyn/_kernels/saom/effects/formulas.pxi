# Gives a factor the kernel functions that compute its formula, and builds a `spec.Program`.


cdef inline void formula_row(
    const Node* node, Context* context, Ego* ego, double* row
) noexcept nogil:
    cdef int c
    for c in range(ego.size):
        row[c] = entry_at(node, context, ego.i, ego.alters[c]) if is_alter(ego, c) else 0


cdef double formula_statistic(const Factor* factor, Ego* ego) noexcept nogil:
    return entry_at(factor.formula[ego.in_target].statistic, factor.context, ego.i, 0)


cdef void formula_changes(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    formula_row(factor.formula[ego.in_target].changes, factor.context, ego, row)


cdef void formula_tie_values(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    formula_row(factor.formula[ego.in_target].tie_values, factor.context, ego, row)


cdef void formula_steps(const Factor* factor, Ego* ego, double* row) noexcept nogil:
    cdef const Formula* formula = &factor.formula[ego.in_target]
    row[DOWN] = row[UP] = entry_at(formula.changes, factor.context, ego.i, 0)
    if formula.step_down != formula.changes:
        row[DOWN] = entry(formula.step_down, factor.context)


cdef bint as_shared(Node* node) noexcept:
    """Note if a sum counts shared partners. In a small network it then becomes `SHARED`."""
    cdef const Node* tie = node.args[0]
    cdef const Relation* first = node.routes.of.links
    if tie.op != PAIR or tie.relation.graph == NULL or first.lists == NULL:
        return False
    cdef bint is_sender = tie.at[0] == node.at[0]
    if is_sender == (tie.at[1] == node.at[0]):
        return False
    node.other_rows = &tie.relation.graph.into if is_sender else &tie.relation.graph.out
    node.other_index = tie.at[1 if is_sender else 0]
    if first.lists.cells == NULL or first.lists.stride != node.other_rows.stride:
        return False
    node.op, node.relation, node.at[1] = SHARED, first[0], node.routes.of.start
    return True


cdef class Program:
    """The nodes of one `spec.Program`, in one model's memory."""

    cdef Node* nodes
    cdef Model* model
    cdef Arena arena
    cdef object data
    cdef tuple sizes  # of the node sets

    cdef int build(self, spec, Model* model, Arena arena) except -1:
        self.model, self.arena, self.data = model, arena, spec.data
        self.nodes = <Node*> arena.zeros(len(spec.nodes), sizeof(Node))
        for k, node in enumerate(spec.nodes):
            self.make_node(&self.nodes[<int> k], node)
        return 0

    cdef Node* node(self, int number) noexcept:
        return NULL if number < 0 else self.nodes + number

    cdef int make_relation(self, Relation* relation, link) except -1:
        spec = self.data[link]
        cdef Network* network = &self.model.variables[<int> max(spec.variable, 0)].network
        if spec.variable < 0:
            make_pairs(&relation.pairs, self.arena, spec.rows)
            relation.values = <double*> self.arena.hold(spec.values, np.float64)
            relation.group = <int64_t*> self.arena.hold(spec.group, np.int64)
            relation.count = len(spec.rows.first) - 1 if spec.group is None else len(spec.group)
            return 0
        relation.count = network.graph.receivers if spec.is_reversed else network.graph.senders
        if spec.at_start:
            relation.pairs = network.start.into if spec.is_reversed else network.start.out
        else:
            relation.graph = &network.graph
            relation.lists = &network.graph.into if spec.is_reversed else &network.graph.out
        return 0

    cdef int make_walks(self, Walks* walks, routes) except -1:
        """From pairs of a start and a walk."""
        cdef Walk* walk = <Walk*> self.arena.zeros(len(routes), sizeof(Walk))
        walks.count, walks.of = len(routes), walk
        for start, links in routes:
            walk.start, walk.length = start, len(links)
            walk.links = <Relation*> self.arena.zeros(len(links), sizeof(Relation))
            for k, link in enumerate(links):
                self.make_relation(&walk.links[<int> k], link)
            walk += 1
        return 0

    cdef int make_node(self, Node* node, spec) except -1:
        cdef Behavior* behavior
        cdef int k, n = self.model.most_nodes
        node.op, node.size = spec.op, self.sizes[spec.mode]
        for k, arg in enumerate(spec.args):
            node.args[k] = self.node(arg)
        for k, place in enumerate(spec.at[:3]):
            node.at[k] = place
        for k, value in enumerate(spec.constants):
            node.constants[k] = value
        if node.op == ABSOLUTE and len(spec.args) == 2:
            if node.args[0].op == VECTOR and node.args[1].op == VECTOR:
                node.op = DISTANCE
        elif node.op == PAIR or node.op == DEGREE:
            self.make_relation(&node.relation, spec.data)
        elif node.op == VECTOR or node.op == TABLE:
            values = self.data[spec.data]
            if isinstance(values, specs.BehaviorValues):
                behavior = &self.model.variables[<int> values.variable].behavior
                node.values = behavior.z_at_start if values.at_start else behavior.z
            else:
                node.values = <double*> self.arena.hold(values, np.float64)
        elif node.op == SUM or node.op == LARGEST or node.op == WEIGHTS:
            self.make_walks(&node.routes, spec.routes)
            if node.op == SUM and [len(walk) for _, walk in spec.routes] == [1] and as_shared(node):
                return 0
            if spec.routes and [len(walk) for _, walk in spec.routes] != [1]:
                node.found = <ActorSet*> self.arena.zeros(1, sizeof(ActorSet))
                make_actor_set(node.found, self.arena, n)
            node.free_count, node.is_static = len(spec.at) - 1, spec.is_static
            # Between two changes there is one ego, whose alters meet the same third actors.
            if node.free_count == 1:
                node.keeps_each = node.is_static or node.at[1] != 0
            else:
                node.keeps_each = node.free_count == 2 and node.at[1] == 0 and node.at[2] > 1
            node.kept = <Kept*> self.arena.zeros(n if node.keeps_each else 1, sizeof(Kept))
        return 0

    cdef int make_factor(self, Factor* factor, spec, bint is_rate, Variable* owner) except -1:
        for k, parts in enumerate([spec.formula, spec.target]):
            statistic, changes, step_down, tie_values = parts
            factor.formula[<int> k] = Formula(
                self.node(statistic), self.node(changes), self.node(step_down),
                self.node(tie_values),
            )
        factor.context = &self.model.context
        factor.kernel = Kernel(formula_changes, formula_tie_values, formula_statistic)
        if is_rate:
            factor.kernel.changes = NULL
        elif owner.receivers == 0:
            factor.kernel.changes = formula_steps
        return 0

    cdef int make_instructions(self, Variable* variable, instructions) except -1:
        """A row that is a number is filled here, once and for all."""
        cdef Options* options = &variable.options
        cdef Instruction* step = <Instruction*> self.arena.zeros(
            len(instructions), sizeof(Instruction)
        )
        cdef double** rows = <double**> self.arena.zeros(
            SHARED_ROWS + len(instructions), sizeof(double*)
        )
        cdef int c, k, number
        memcpy(rows, variable.ego.paths, sizeof(variable.ego.paths))
        rows[TIE], rows[BACK] = variable.ego.tie, variable.ego.back
        variable.instructions = step
        for number, spec in enumerate(instructions, SHARED_ROWS):
            memset(step, 0, sizeof(Instruction))
            step.op, step.constants[4] = spec.op, 1
            step.node, step.other_node = self.node(spec.node), self.node(spec.other_node)
            if spec.term < 0:
                rows[number] = step.out = self.arena.row(options.stride)
            else:
                rows[number] = step.out = options.rows + <int> spec.term * options.stride
            for k, row in enumerate(spec.rows):
                step.rows[k] = rows[<int> row]
            for k, value in enumerate(spec.constants):
                step.constants[k] = value
            if spec.link is not None:
                self.make_relation(&step.relation, spec.link)
            if step.op == FILL and step.node.op == NUMBER:
                for c in range(options.size):
                    step.out[c] = step.node.constants[0]
            else:
                step += 1
        variable.instruction_count = step - variable.instructions
        return 0
