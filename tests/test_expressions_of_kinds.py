"""Random formulas on undirected and two-mode networks: the kernel against brute force in NumPy."""

import re

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn._kernels.saom.engine import Simulator
from netdyn.inference.streams import Streams
from netdyn.saom.paths.chains import PathChains
from tests.test_expressions import SEEDS, check_tie_effect, close, require_right_steps, with_changes

# A directed, an undirected and two two-mode networks; covariates of each mode and of their pairs.
NAMES = "f", "e", "c", "d", "u", "s", "w", "z"
MODES = {"f": "aa", "e": "aa", "c": "ab", "d": "ab"}
# <pq> is any matrix from the mode p to the mode q, <p> a vector, and [pq] a count. r is any mode.
RULES = {
    "<pq>": [
        *["([pq] * <pq>)", "([pq] * <pq>)", "(<pr> @ <rq>)", "([pr] @ <rq>)", "<qp>.T", "[pq]"],
        *["(<pq> - 2 * <pq>)", "(<pq> * <q>[None, :])", "(<p>[:, None] * <pq>)", "abs(<pq>)"],
        *["(1.0 * ([pq] > 0))", "np.sqrt([pq])", "(0.5 ** [pq])", "(<pq> ** 2)", "(<pq> * {pq})"],
        *["np.where([pq] > 0, <pq>, 0)", "(<p>[:, None] - <q>[None, :])", "(<r>.mean() * <pq>)"],
        "np.where([pq], 1 / [pq].sum(axis=0)[None, :] ** 0, 0)",
    ],
    "<p>": [
        *["<pr>.sum(axis=1)", "<rp>.mean(axis=0)", "([pr] @ <r>)", "(<p> * <p>)", "abs(<p>)"],
        *["np.max(<pr>, axis=1, where=[pr] > 0, initial=0)", "np.min(<rp>, axis=0)"],
        "np.sqrt([pr].sum(axis=1))",
    ],
    "[pq]": ["([pr] @ [rq])", "([pr] @ [rq])", "([pq] * [pq])", "[qp].T", "([pq] * {pq})"],
}
LEAVES = {
    "[aa]": ["f", "e", "e", "f.T", "(c @ c.T)", "(e @ e)"],
    "[ab]": ["c", "c", "d"],
    "[ba]": ["c.T", "c.T", "d.T"],
    "[bb]": ["(c.T @ c)", "(1.0 * (s[:, None] == s[None, :]))"],
    "<a>": ["u", "z", "c.sum(axis=1)", "e.sum(axis=1)"],
    "<b>": ["s", "c.sum(axis=0)"],
    "{aa}": ["state.other_actors"],
    "{bb}": ["(1 - np.eye(len(s)))"],
    "{ab}": ["1"],
    "{ba}": ["1"],
}
LEAVES |= {f"<{key[1:3]}>": list(LEAVES[key]) for key in LEAVES if key[0] == "["}
LEAVES["<ab>"].append("w")
SYMBOL = re.compile(r"[<\[{][pqrab]{1,2}[>\]}]")


def random_text(symbol, depth, random):
    general = symbol[0] + "pq"[: len(symbol) - 2] + symbol[-1]
    is_leaf = not depth or general not in RULES or random.random() < 0.1
    rule = random.choice(LEAVES[symbol] if is_leaf else RULES[general])
    modes = str.maketrans("pqr", symbol[1] + symbol[-2] + random.choice(["a", "b"]))
    text = SYMBOL.sub(lambda m: random_text(m[0].translate(modes), max(depth - 1, 0), random), rule)
    return f"({text})"


class Written:
    def formula(self, state):
        names = dict(zip(NAMES, state.covariates, strict=True)) | {"np": np, "state": state}
        if self.explains:  # so that NumPy's toggles reach it
            names[self.explains] = state.x
        with np.errstate(all="ignore"):
            return eval(self.text, names)


class OfTies(Written, nd.NetworkEffect):
    text = explains = ""


class OfOneCell(OfTies):
    def _toggles_one_cell(self):
        return True


class OfBehavior(Written, nd.BehaviorEffect):
    text = explains = ""


class OfRate(Written, nd.RateEffect):
    text = explains = ""


def random_panel(n, m, degree, random):
    def waves(columns):
        first = random.random((n, columns)) < degree / columns
        return np.array([first, first ^ (random.random(first.shape) < 0.3 * first + 0.5 / columns)])

    edges = np.triu(waves(n), 1)
    clubs = {"covariates": {"s": np.arange(m) % 2 * 1.0}, "nodes": range(m)}
    clubs["dyadic"] = {"w": waves(m)[0] * random.normal(size=(n, m))}
    return nd.Panel(
        {
            "f": waves(n) * (1 - np.eye(n)),
            "e": nd.Undirected(edges | edges.transpose(0, 2, 1)),
            "c": nd.TwoMode(list(waves(m)), **clubs),
            "d": nd.TwoMode(list(waves(m)), nodes=range(m)),
        },
        covariates={"u": np.resize(random.normal(size=3), n)},
        behaviors={"z": np.append([[1, 1], [4, 4]], random.integers(1, 5, (n - 2, 2)), axis=0)},
        center=False,
    ), clubs


def state_of(panel, clubs, name, wave=0):
    def matrix(other):
        return panel.networks[other][wave if other == name else 0].to_numpy()

    z = panel.behaviors["z"][:, wave if name == "z" else 0]
    fixed = panel.covariates["u"], clubs["covariates"]["s"], clubs["dyadic"]["w"], z
    x = matrix("f" if name == "z" else name)
    kind = {"is_undirected": name == "e", "is_two_mode": name == "c"}
    return ef.make_state(x, *map(matrix, MODES), *fixed, z=z, **kind)


def tiny_panel(random):
    return random_panel(*random.integers(3, 7, 2), random.uniform(0.5, 2.5), random)


@pytest.mark.sample(20)
@pytest.mark.parametrize("name", ["f", "e", "c"])
@pytest.mark.parametrize("seed", SEEDS[::2])
def test_changes_tie_values_and_targets_of_a_network(seed, name):
    random = np.random.default_rng([seed, ord(name)])
    text = random_text(f"<{MODES[name]}>", random.integers(1, 4), random)
    text, (panel, clubs) = f"{name} * {text}" if seed % 3 else text, tiny_panel(random)
    text = re.sub(rf"\b{name}\b", "state.x", text)
    start, end = (state_of(panel, clubs, name, wave) for wave in (0, 1))
    has_one_cell = seed % 7 == 0
    kind = type("OfTies", (OfOneCell if has_one_cell else OfTies,), {"elementary": seed % 5 == 1})
    effect = kind(*NAMES, text=text)
    check_tie_effect(effect, name, panel, start, end, text)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_changes_and_targets_of_a_behaviour_and_a_rate(seed):
    random = np.random.default_rng([seed, 1])
    text, (panel, clubs) = f"z * {random_text('<a>', 3, random)}", tiny_panel(random)
    effect, rate = (kind("f", *NAMES, text=text) for kind in (OfBehavior, OfRate))
    start, end = (state_of(panel, clubs, "z", wave) for wave in (0, 1))
    require_right_steps(panel, effect, rate, start, end, text)


def sparse_case(seed, name):
    """All variables change, and one has a random formula that allows classes, and a random rate."""
    for attempt in range(100):
        random = np.random.default_rng([seed, attempt, ord(name)])
        matrix, vector = (random_text(s, 2, random) for s in (f"<{MODES[name]}>", "<a>"))
        panel, _ = random_panel(
            *[(30, 12), (20, 150), (140, 25), (135, 135)][seed % 4], 1.2, random
        )
        rate = OfRate("f", *NAMES, text=f"np.minimum(abs({vector}), 2)")
        own = nd.SAOM([ef.Density(), OfTies(*NAMES, text=f"{name} * {matrix}")], rate)
        others = {other: nd.SAOM(ef.Density()) for other in MODES if other != name}
        model = nd.Coevolution(**{name: own}, **others, z=nd.SAOM(ef.LinearShape()))
        process = model._process(panel)
        if process.periods[0].variables[0].classes is not None:
            return process, matrix + vector
    raise AssertionError("no formula allows classes")


@pytest.mark.sample(12)
@pytest.mark.usefixtures("with_classes")
@pytest.mark.parametrize("name", ["f", "e", "c"])
@pytest.mark.parametrize("seed", SEEDS[::3])
def test_classes_and_rates_stay_right_as_all_variables_change(seed, name):
    process, text = sparse_case(seed, name)
    (period,) = process.periods
    near, everyone = Simulator(period), Simulator(with_changes(period, rate_walks=None))
    size = max(np.abs(everyone.options(np.zeros(12), 0, ego)[0]).max() for ego in range(8))
    theta = np.array([0.5] * 5 + [0.3, -1.5, 1 / (1 + size), -1.5, -1.5, -1.5, 0])
    (values,) = process.coefficients(theta)
    for ego in range(8):
        for ours, theirs in zip(
            *(s.options(values, 0, ego) for s in (near, everyone)), strict=True
        ):
            close(ours, theirs, text)

    # A path's score sums over its states, so it needs the classes and rates of every one.
    thorough = type(process)(process.models, process.groups, prefixed=True)
    thorough.periods = [with_changes(period, rate_walks=None)]
    chains = [PathChains(p, 1, Streams(1)).samplers[0][0] for p in (process, thorough)]
    close(*(sampler.evaluate(values)[1] for sampler in chains), text)
