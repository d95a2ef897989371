"""Fit a model to the bundled, simulated classroom, and save a trace plot."""

import arviz as az
import matplotlib.pyplot as plt

import netdyn as nd
from netdyn import effects as ef

panel = nd.datasets.classroom()
model = nd.SAOM(
    objective=nd.ObjectiveFunction(
        ef.Density(), ef.Reciprocity(), ef.TransitiveTriplets(), ef.ThreeCycles(), ef.Same("gender")
    )
)
fit = model.fit(panel, seed=1)
print(fit)

az.plot_trace(fit.iterations)
if plt.gcf().get_layout_engine() is None:
    plt.tight_layout()
plt.savefig("trace.png")
print("\nSaved trace.png")
