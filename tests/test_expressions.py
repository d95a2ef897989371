"""Random formulas: what the kernel derives from them against brute force in NumPy."""

import os
from dataclasses import replace

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn._kernels.saom.engine import Simulator
from netdyn._kernels.saom.spec import Reach
from netdyn.inference.streams import Streams
from netdyn.saom.paths.chains import PathChains

SEEDS = range(int(os.environ.get("NETDYN_FORMULAS", 60)))  # raise it for a longer search
NAMES = "y", "u", "c", "w", "z"  # another network, a number, a category, pairs and a behaviour
# M, V and S stand for any matrix, vector and number. Each rule keeps values finite.
RULES = {
    "M": [
        *["x * M", "x * M", "(M @ M)", "(x @ M)", "(M @ x)", "(M @ x.T)", "M.T", "(M * M)"],
        *["(M + M)", "(M - 2 * M)", "(M * others)", "((1 - x) * M)", "(S * M)", "(x @ x @ M)"],
        *["(M * V[None, :])", "(V[:, None] * M)", "(M / (1 + abs(V))[:, None])", "abs(M)"],
        *["(1.0 * (N > 0))", "(1.0 * (N == 1))", "(1.0 * ((N > 1) | ~(N <= N)))", "(M ** 2)"],
        *["np.sqrt(N)", "np.log1p(abs(M))", "(0.5 ** N)", "np.minimum(M, 1)", "np.maximum(M, M)"],
        *["np.where(N > 0, M, 0)", "np.where(x, M / d[:, None], 0)", "np.where(N, M, M)"],
        *["np.where(x @ x > 0, np.log(x @ x), 0)", "np.where(x, 1 / e[None, :], 0)"],
        *["(V[:, None] - V[None, :])", "(1.0 * ((N > 0) @ (N > 0)))", "np.exp(-abs(M))"],
    ],
    "V": [
        *["M.sum(axis=1)", "M.sum(axis=0)", "M.mean(axis=1)", "(M @ V)", "(V @ M)", "(x @ V)"],
        *["(V * V)", "(V - S)", "abs(V)", "np.sqrt(abs(V) + 1)", "np.maximum(V, 0.5)"],
        *["np.where(d > 0, x @ V / d, 0)", "np.max(M, axis=1, where=x > 0, initial=0)"],
        *["np.min(M, axis=0)", "(1.0 * (N.sum(axis=1) >= 2))", "(1.0 * (u > 0))"],
        "np.min(V[None, :] * others, axis=1, where=N > 0, initial=1)",
    ],
    "S": ["V.mean()", "M.mean()", "np.max(V)", "1.5"],
    # Counts, which are exact, and so can be compared.
    "N": ["(N @ N)", "(N * N)", "N.T", "(N + N)", "(N * others)", "(x @ N)"],
}
LEAVES = {
    "M": ["x", "x", "x.T", "y", "w", "(x @ x)", "(1.0 * (c[:, None] == c[None, :]))"],
    "V": ["u", "z", "z", "d", "e"],
    "S": ["-0.5"],
    "N": ["x", "x", "x.T", "y", "(x @ x)", "(x @ x.T)", "(1.0 * (c[:, None] == c[None, :]))"],
}


def random_text(symbol, depth, random):
    choices = RULES[symbol] if depth and random.random() < 0.9 else LEAVES[symbol]
    rule = choices[random.integers(len(choices))].replace("None", "none")
    pieces = (random_text(c, depth - 1, random) if c in RULES else c for c in rule)
    return f"({''.join(pieces)})".replace("none", "None")


class Written:
    def formula(self, state):
        y, u, c, w, z = state.covariates
        names = {"x": state.x, "d": state.outdegree, "e": state.indegree, "others": state.others}
        with np.errstate(all="ignore"):
            return eval(self.text, names | {"np": np, "y": y, "u": u, "c": c, "w": w, "z": z})


class OfTies(Written, nd.NetworkEffect):
    text = ""


class OfBehavior(Written, nd.BehaviorEffect):
    text = ""


class OfRate(Written, nd.RateEffect):
    text = ""


def random_panel(n, degree, random, levels=3):
    def waves(degree):
        first = random.random((n, n)) < degree / n
        first |= first.T & (random.random((n, n)) < 0.3)
        second = first ^ (random.random((n, n)) < np.where(first, 0.3, 0.5 / n))
        return np.array([first, second]) * (1 - np.eye(n))

    z = np.append([[1, 1], [4, 4]], random.integers(1, 5, (n - 2, 2)), axis=0)
    return nd.Panel(
        {"x": waves(degree), "y": waves(degree)},
        covariates={"u": np.resize(random.normal(size=levels + 2), n), "c": np.arange(n) % levels},
        dyadic={"w": waves(degree)[0] * random.normal(size=(n, n))},
        behaviors={"z": z},
    )


def state_of(panel, x_wave=0, z_wave=0):
    x, y = panel.networks["x"][x_wave].to_numpy(), panel.networks["y"][0].to_numpy()
    u, c = (values - values.mean() for values in map(panel.covariates.get, "uc"))
    w, others = panel.dyadic["w"][0].to_numpy(), 1 - np.eye(panel.n_actors)
    z = panel.behaviors["z"][:, z_wave] - panel.behaviors["z"].mean()
    return ef.make_state(x, y, u, c, (w - w.sum() / others.sum()) * others, z, z=z)


def close(actual, expected, text):
    size = 1 + np.abs(np.nan_to_num(expected)).max()
    np.testing.assert_allclose(actual, expected, rtol=1e-7, atol=1e-8 * size, err_msg=text)


def require_right_steps(panel, effect, rate, start, end, text):
    model = nd.Coevolution(z=nd.SAOM(effect, rate))
    levels, expected = panel.behaviors["z"], np.full((start.n, 2), np.nan)
    for ego, option in np.ndindex(expected.shape):
        if 1 <= levels[ego, 0] + (step := 2 * option - 1) <= 4:
            z = start.z + step * (np.arange(start.n) == ego)
            after = start._replace(z=z, covariates=(*start.covariates[:-1], z))
            expected[ego, option] = (effect.formula(after) - effect.formula(start))[ego]
    close(model.change_statistics(panel)[0], expected, text)
    targets = [
        rate.formula(start) @ np.abs(levels[:, 1] - levels[:, 0]),
        effect.formula(end).sum(),
    ]
    close(model.statistics(panel)[1:], targets, text)


def drawn(seed, symbol):
    random = np.random.default_rng([seed, ord(symbol)])
    return random, random_text(symbol, random.integers(1, 4), random)


def check_tie_effect(effect, name, panel, start, end, text):
    """Compare the kernel's changes and targets for the network `name` with NumPy's."""
    gratification = [ef.Creation(effect), ef.Creation(effect, target="end"), ef.Maintenance(effect)]
    model = nd.Coevolution(**{name: nd.SAOM(effect, None, gratification)})

    def by_ego(method, state):
        return np.array([method(state, ego) for ego in range(state.n)]) * state.others

    changes = by_ego(effect.changes, start)
    close(model.change_statistics(panel)[0], changes * (1 - 2 * start.x), text)
    new, lost = end.x * (1 - start.x), start.x * (1 - end.x)
    expected = [
        effect.formula(end).sum(),
        (new * changes).sum(),
        (new * by_ego(effect.tie_values, end)).sum(),
        -(lost * by_ego(effect.tie_values, start)).sum(),
    ]
    close(model.statistics(panel)[1:], expected, text)


@pytest.mark.sample(20)
@pytest.mark.parametrize("seed", SEEDS)
def test_changes_tie_values_and_targets_of_a_network(seed):
    random, text = drawn(seed, "M")
    panel = random_panel(random.integers(3, 8), random.uniform(0.5, 3), random)
    start, end = state_of(panel), state_of(panel, x_wave=1)
    effect = type("OfTies", (OfTies,), {"elementary": seed % 5 == 0})(*NAMES, text=text)
    check_tie_effect(effect, "x", panel, start, end, text)


@pytest.mark.sample(30)
@pytest.mark.parametrize("seed", SEEDS)
def test_changes_and_targets_of_a_behaviour_and_a_rate(seed):
    random, text = drawn(seed, "V")
    text, panel = f"z * {text}", random_panel(random.integers(3, 8), random.uniform(0.5, 3), random)
    effect, rate = OfBehavior("x", *NAMES, text=text), OfRate("x", *NAMES, text=text)
    require_right_steps(panel, effect, rate, state_of(panel), state_of(panel, z_wave=1), text)


def with_changes(period, **changes):
    """The same period, with other fields for each variable's dynamics or classes."""
    variables = [
        replace(v, classes=None, dynamics=v.dynamics and replace(v.dynamics, **changes))
        for v in period.variables
    ]
    return replace(period, variables=tuple(variables))


def sparse_case(seed):
    """A random formula that allows classes, on a small graph or a large one with a hub."""
    for attempt in range(100):
        random, text = drawn(1000 * attempt + seed, "M")
        n = (40, 100, 140)[seed % 3]
        panel = random_panel(n, 1.2, random, (2, 20)[seed % 2])
        x = np.array(panel.networks["x"])
        if seed % 6 == 2:
            x[:, 1:, 0], x[:, 2, 3:] = random.random(n - 1) < 0.8, random.random(n - 3) < 0.8
        panel = panel.replace(networks={"x": x, "y": panel.networks["y"]})
        model = nd.Coevolution(
            x=nd.SAOM([ef.Density(), OfTies(*NAMES, text=f"x * {text}" if seed % 4 else text)]),
            y=nd.SAOM(ef.Density()),
            z=nd.SAOM(ef.LinearShape()),
        )
        process = model._process(panel)
        if process.periods[0].variables[0].classes is not None:
            return process, text
    raise AssertionError("no formula allows classes")


@pytest.mark.usefixtures("with_classes")
@pytest.mark.parametrize("seed", SEEDS)
def test_classes_give_the_probabilities_of_scoring_every_alter(seed):
    process, text = sparse_case(seed)
    (period,) = process.periods
    near, everyone = Simulator(period), Simulator(with_changes(period))
    size = max(np.abs(everyone.options(np.zeros(7), 0, ego)[0]).max() for ego in range(8))
    theta = np.array([1, 1, 1, -1, 1 / (1 + size), -1, 0])
    (values,) = process.coefficients(theta)
    for ego in range(8):
        for ours, theirs in zip(
            *(s.options(values, 0, ego) for s in (near, everyone)), strict=True
        ):
            close(ours, theirs, text)


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_a_change_reaches_all_whom_it_concerns(seed, monkeypatch):
    """Classes, rates and the weights of a path's steps are only revised within reach."""
    monkeypatch.setattr("netdyn.saom.model.classes.is_worthwhile", lambda *_: True)
    (random, matrix), (_, vector) = drawn(seed, "M"), drawn(seed, "V")
    bounded = f"np.minimum(abs({vector}), 2)"
    model = nd.Coevolution(
        x=nd.SAOM(
            [ef.Density(), OfTies(*NAMES, text=f"x * {matrix}")], OfRate("x", *NAMES, text=bounded)
        ),
        y=nd.SAOM(ef.Density()),
        z=nd.SAOM(OfBehavior("x", *NAMES, text=f"z * {bounded}")),
    )
    panel = random_panel(14, 1.2, random)
    size = float(abs(model.change_statistics(panel, "x")).max())
    theta = np.array([1, 1, 1, 0.3, -1.5, 0.1 / size, -1.5, 0.3])
    process, thorough = model._process(panel), model._process(panel)
    everything = dict.fromkeys(range(3), Reach.EVERY_EGO)
    thorough.periods = [with_changes(process.periods[0], rate_walks=None, reach=everything)]
    (values,) = process.coefficients(theta)
    samplers = [PathChains(p, 1, Streams(1)) for p in (process, thorough)]
    close(*(chains.samplers[0][0].evaluate(values)[1] for chains in samplers), matrix + vector)
    (sampler,) = samplers[0].samplers[0]
    sampler.sweep_only(samplers[0].plan(0))
    revised = sampler.steps()[1]
    sampler.evaluate(values)
    close(revised, sampler.steps()[1], matrix + vector)
