"""The exact distribution of tiny networks of any kind that change together. No netdyn here.

A state is a dict of matrices by name. A rule of change yields the intensity of each toggle.
"""

import itertools

import numpy as np
from scipy import linalg
from scipy.special import expit


class Networks:
    """All states of some networks, given as name: (kind, shape)."""

    def __init__(self, **networks):
        self.kinds = {name: kind for name, (kind, _) in networks.items()}
        self.shapes = {name: shape for name, (_, shape) in networks.items()}
        is_cell = {
            "directed": lambda i, j: i != j,
            "undirected": lambda i, j: i < j,
            "two-mode": lambda i, j: True,
        }
        self.cells = [
            (name, i, j)
            for name, (kind, shape) in networks.items()
            for i, j in np.ndindex(shape)
            if is_cell[kind](i, j)
        ]
        self.states = []
        for bits in itertools.product((0, 1), repeat=len(self.cells)):
            state = {name: np.zeros(shape) for name, shape in self.shapes.items()}
            for cell in itertools.compress(self.cells, bits[::-1]):
                state = self.toggled(state, *cell)
            self.states.append(state)

    def index(self, state):
        """The number of a state, or of many at once."""
        bits = (np.asarray(state[name])[..., i, j].astype(int) for name, i, j in self.cells)
        return sum(bit << k for k, bit in enumerate(bits))

    def toggled(self, state, name, i, j):
        x = state[name].copy()
        x[i, j] = 1 - x[i, j]
        if self.kinds[name] == "undirected":
            x[j, i] = x[i, j]
        return state | {name: x}

    def rule(self, name, rate, objective, agreement="unilateral", allowed=lambda state: True):
        """rate(state) is by actor; objective(state, i) a number; allowed(state) of the next."""
        senders, receivers = self.shapes[name]

        def gain(state, i, j):
            return objective(self.toggled(state, name, i, j), i) - objective(state, i)

        def toggles(state):
            rates, x = rate(state), state[name]
            for i in range(senders):
                alters = [
                    j
                    for j in range(receivers)
                    if (j != i or self.kinds[name] == "two-mode")
                    and allowed(self.toggled(state, name, i, j))
                ]
                weights = np.exp([gain(state, i, j) for j in alters])
                for j, weight in zip(alters, weights, strict=True):
                    intensity = rates[i] * weight / (1 + weights.sum())
                    if agreement != "unilateral":
                        own, other = gain(state, i, j), gain(state, j, i)
                        both = expit(own) * expit(other)
                        either = 1 - expit(-own) * expit(-other)
                        meet = rates[i] * rates[j]
                        intensity = {
                            "confirmed": intensity * (1 if x[i, j] else expit(other)),
                            "pair_unilateral": meet * expit(own),
                            "pair_confirmed": meet * (either if x[i, j] else both),
                            "pair_joint": meet * expit(own + other),
                            # Wrong rules, which a test must be able to tell from the right ones.
                            "always confirmed": intensity * expit(other),
                            "either wants it": meet * (both if x[i, j] else either),
                        }[agreement]
                    yield self.toggled(state, name, i, j), intensity

        return toggles

    def evolve(self, rules, start, time=1.0):
        """The distribution of the state after some time."""
        generator = np.zeros((len(self.states),) * 2)
        for number, state in enumerate(self.states):
            for after, intensity in itertools.chain(*(rule(state) for rule in rules)):
                generator[number, self.index(after)] += intensity
        return linalg.expm(time * (generator - np.diag(generator.sum(axis=1))))[self.index(start)]
