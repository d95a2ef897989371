"""The log likelihood of an actor-oriented model, by path sampling from the model without effects.

The mean score is integrated along a line, as in equation 32 of Snijders, Koskinen and
Schweinberger (2010). This line is long, so the quadrature refines itself, and noisy nodes get more
draws.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from netdyn._typing import Floats
from netdyn.inference.chains import Integral, error_of_mean
from netdyn.inference.parallel import Workers
from netdyn.saom.model.process import Process
from netdyn.saom.paths import baseline
from netdyn.saom.paths.chains import PathChains, PathDraws
from netdyn.saom.paths.line import Line

_ERROR = 0.14  # AIC then has an error below 0.3, where differences of 2 begin to count
_ORDER = 8  # of the Clenshaw-Curtis rule; every other node makes the rule that checks it
_MOST_HALVINGS = 10  # an interval this short resolves a parameter that is fixed at thousands
_TOLERATED_GAP = 0.05  # between the two rules; the finer one's error is far smaller
_FIRST_DRAWS = 30  # for each chain and node: enough for a rough variance
_BURN_IN = 10  # draws that are dropped after the move to another node
_MOST_GROWTH = 6  # of a node's draws in one round, since a variance from few draws is rough
_DRAWS_A_CONTROL = 10  # with fewer, a regression on control variates adds as much noise as it takes


def _clenshaw_curtis(order: int) -> tuple[Floats, Floats]:
    """Return the nodes from 0 to 1, and the weights that integrate polynomials of this order."""
    nodes, powers = (1 - np.cos(np.pi * np.arange(order + 1) / order)) / 2, np.arange(order + 1)
    return nodes, np.linalg.solve(nodes ** powers[:, None], 1 / (powers + 1))


_NODES, _WEIGHTS = _clenshaw_curtis(_ORDER)
_GAP_WEIGHTS = _WEIGHTS.copy()  # they give the difference between the two rules
_GAP_WEIGHTS[::2] -= _clenshaw_curtis(_ORDER // 2)[1]


def _controlled(series: Floats, controls: Floats) -> Floats:
    """Return chain x draw less its regression on control variates, which have mean 0.

    Each chain takes its slopes from the other chains, so that its mean stays unbiased.
    """
    chains, draws, size = controls.shape
    controls = controls[..., : min(size, (chains - 1) * draws // _DRAWS_A_CONTROL)]
    centered = controls - controls.mean(axis=1, keepdims=True)
    squares = centered.swapaxes(1, 2) @ centered
    products = centered.swapaxes(1, 2) @ series[..., None]
    slopes = np.linalg.pinv(squares.sum(axis=0) - squares) @ (products.sum(axis=0) - products)
    return np.asarray(series - (controls @ slopes)[..., 0])


@dataclass
class _Node:
    """The draws at one point of the line: each period's slope of the log probability."""

    series: list[Floats] = field(default_factory=list)  # by period: chain x draw
    controls: list[Floats] = field(default_factory=list)  # by period: chain x draw x variate
    draws: int = 0  # of each chain
    mean: float = 0.0
    error: float = 0.0

    def add(self, sample: PathDraws, slopes: list[Floats]) -> None:
        series = [scores @ slope for scores, slope in zip(sample.scores, slopes, strict=True)]
        controls = [part[..., 0] for part in sample.lagged_controls()]
        if self.draws:
            series = [np.hstack(pair) for pair in zip(self.series, series, strict=True)]
            controls = [np.hstack(pair) for pair in zip(self.controls, controls, strict=True)]
        self.series, self.controls, self.draws = series, controls, series[0].shape[1]
        by_period = np.dstack(list(map(_controlled, series, controls)))
        self.mean = float(by_period.mean(axis=(0, 1)).sum())
        self.error = float(np.linalg.norm(error_of_mean(by_period)))  # periods are independent


class _Quadrature:
    """Intervals of the line, each with a Clenshaw-Curtis rule. Neighbours share a node."""

    def __init__(self) -> None:
        self.bounds = [0.0, 1.0]
        self.nodes: dict[float, _Node] = {}  # by position

    def _intervals(self) -> list[Floats]:
        return [low + (high - low) * _NODES for low, high in pairwise(self.bounds)]

    def weights(self) -> dict[float, float]:
        """Return the weight of each position, in rising order, and make the nodes that are new."""
        weights: dict[float, float] = {}
        for positions in self._intervals():
            for position, weight in zip(positions, np.ptp(positions) * _WEIGHTS, strict=True):
                weights[position] = weights.get(position, 0.0) + weight
        self.nodes = {position: self.nodes.get(position, _Node()) for position in weights}
        return weights

    def refine(self) -> bool:
        """Halve the intervals in which the two rules disagree, and return whether any did."""
        middles = []
        for positions in self._intervals():
            nodes, width = [self.nodes[position] for position in positions], np.ptp(positions)
            gap = width * _GAP_WEIGHTS @ [node.mean for node in nodes]
            noise = np.linalg.norm(width * _GAP_WEIGHTS * [node.error for node in nodes])
            if abs(gap) > 3 * noise + _TOLERATED_GAP and width > 2.0**-_MOST_HALVINGS:
                middles.append(positions[0] + width / 2)
        self.bounds = sorted(self.bounds + middles)
        return bool(middles)


def _without_effects(process: Process, theta: Floats) -> Floats:
    """Return parameters without effects, whose period rates give about the observed changes."""
    first = np.zeros_like(theta)
    for period, columns in enumerate(process.layout.columns):
        for k, variable in zip(columns.rate_parameters, process.variables.values(), strict=True):
            nodes = variable.nodes(period)
            options = np.array(float(nodes.alters))
            steps = nodes.senders * options * baseline.option_rate(variable.model, options)
            if theta[k] > 0:
                first[k] = max(process.observed[k], 1) / steps / columns.duration
    return first


def log_likelihood(
    chains: PathChains,
    workers: Workers,
    theta: Floats,
    sweeps: float,
    precision: float,
    budget: float,
) -> Integral:
    """Return the log likelihood at `theta`, near which the chains are.

    No further round of draws begins once they number `budget`.
    """
    process, first = chains.process, _without_effects(chains.process, theta)
    line, quadrature = Line(first, theta, process.layout.is_rate), _Quadrature()
    slopes = [line.slope[columns.index] for columns in process.layout.columns]
    weights, goal, spent, is_falling = quadrature.weights(), _ERROR / precision, 0, True
    wanted = dict.fromkeys(weights, _FIRST_DRAWS)
    while True:
        size = chains.chains * sum(draws + _BURN_IN for draws in wanted.values())
        workers.progress.expect("log likelihood", size)
        for position in sorted(weights, reverse=is_falling):
            if position in wanted:
                chains.run(workers, line.at(position), _BURN_IN, sweeps)
                sample = chains.run(workers, line.at(position), wanted[position], sweeps)
                quadrature.nodes[position].add(sample, slopes)
        spent, is_falling = spent + size, not is_falling
        if quadrature.refine():
            weights = quadrature.weights()
            wanted = {at: _FIRST_DRAWS for at, node in quadrature.nodes.items() if not node.draws}
            continue
        nodes = quadrature.nodes
        error = math.hypot(*(weights[at] * node.error for at, node in nodes.items()))
        if error <= goal or spent >= budget:
            gain = sum(weights[at] * node.mean for at, node in nodes.items())
            return Integral(float(baseline.log_likelihood(process, first) + gain), error)
        # The error is least if each node's draws are proportional to its weighted spread.
        spreads = {at: weights[at] * node.error * node.draws**0.5 for at, node in nodes.items()}
        scale = sum(spreads.values()) / (0.97 * goal) ** 2  # just within the goal
        lacking = {at: math.ceil(scale * spreads[at]) - node.draws for at, node in nodes.items()}
        wanted = {
            at: min(max(draws, _FIRST_DRAWS), _MOST_GROWTH * nodes[at].draws)
            for at, draws in lacking.items()
            if draws > 0
        }
