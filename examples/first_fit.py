"""Fit a model to the bundled, simulated classroom, and save a trace plot."""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import netdyn as nd
from netdyn import effects as ef

with warnings.catch_warnings():  # once a day, ArviZ 0.23 announces its successor when imported
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    import arviz as az


class Closure(nd.NetworkEffect):  # shared friends, with diminishing returns
    def formula(self, state):
        return state.x * np.sqrt(state.x @ state.x)


panel = nd.datasets.classroom()
model = nd.SAOM([ef.Density(), ef.Reciprocity(), ef.Same("gender"), Closure()])
fit = model.fit(panel, seed=1)
print(fit)

az.plot_trace(fit.iterations)
if plt.gcf().get_layout_engine() is None:
    plt.tight_layout()
plt.savefig("trace.png")
print("\nSaved trace.png")
