"""A model of friendship among 50 girls, with its transitive triplets written in each way."""

import numpy as np

import netdyn as nd
from benchmarks import peer
from benchmarks.measure import against, timed
from netdyn import effects as ef
from tests import reference


class Statistic(nd.NetworkEffect):
    def statistic(self, state, ego):
        return state.x[ego] @ state.x @ state.x[ego]


class Vectorised(Statistic):
    def changes(self, state, ego):
        row = state.x[ego]
        return row @ state.x + state.x @ row


@nd.compiled
class Compiled(nd.NetworkEffect):
    def statistic(self, state, ego):
        total = 0.0
        for friend in state.out_neighbors(ego):
            for alter in state.out_neighbors(friend):
                total += state.x[ego, alter]
        return total

    def changes(self, state, ego):
        row = np.zeros(state.n)
        for friend in state.out_neighbors(ego):
            for alter in state.out_neighbors(friend):
                row[alter] += 1
            for alter in state.in_neighbors(friend):
                row[alter] += 1
        return row


def plugins():
    case = reference.FITS["s50_basic"]
    data, built_in = reference.dataset(case["data"]), ef.TransitiveTriplets()

    def model(effect):
        effects = reference.build(case)[0].objective
        return nd.SAOM([effect if other == built_in else other for other in effects])

    compiling, _ = timed(model(Compiled()).simulate, data, [1, 1, 0, 0, 0, 0, 0], draws=1)
    times, slow = [], []
    for seed in (1, 2, 3):
        effects = built_in, Compiled(), Vectorised()
        runs = [timed(model(effect).fit, data, seed=seed, threads=1) for effect in effects]
        times.append([seconds for seconds, _ in runs])
        first, *others = (fit.estimates for _, fit in runs)
        for other in others:
            assert (abs(other["estimate"] - first["estimate"]) < 0.3 * first["std_error"]).all()
        slow += [peer.fit(case, data, seed)["seconds"].item()] if peer.version() else []
    own, compiled, vectorised = np.mean(times, axis=0)
    slow = np.mean(slow or np.nan)
    theta = first["estimate"].values
    alone, _ = timed(model(Statistic()).simulate, data, theta, draws=20, seed=1)
    minutes = alone / 20 * runs[0][1].attrs["simulations"] / 60
    return [
        ["effect", "time", "ratio"],
        ["built-in", f"{own:.2f} s", ""],
        [
            "`@nd.compiled`",
            f"{compiled:.2f} s, after {compiling:.1f} s to compile",
            against(compiled / own, at_most=2) + " times the built-in's",
        ],
        [
            "`changes` in NumPy",
            f"{vectorised:.1f} s",
            against(vectorised / slow, at_most=1) + " times RSiena's",
        ],
        ["`statistic` alone", f"{minutes:.0f} min, extrapolated from 20 simulations", ""],
        ["RSiena's own", f"{slow:.1f} s", ""],
    ]
