"""Runs a fit of tests/reference/ergm.json in statnet, where that is installed.

NETDYN_RSCRIPT names the Rscript that has statnet, if that is not the one on the path.
"""

import json
import os
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.peer import ONE_CORE

RSCRIPT = os.environ.get("NETDYN_RSCRIPT", "Rscript")
PATIENCE = 3  # times the recorded seconds; some of statnet's runs never end


def run(script, seconds=60):
    """Return what an R script prints after each ``@name``, as arrays, or None if it fails."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "run.R").write_text(script)
        options = {"cwd": folder, "env": os.environ | ONE_CORE, "timeout": seconds}
        try:
            done = subprocess.run([RSCRIPT, "run.R"], capture_output=True, text=True, **options)
        except subprocess.TimeoutExpired:
            return None
    rows = [line[1:].split() for line in done.stdout.splitlines() if line.startswith("@")]
    found = {name: np.array([float(v.replace("NA", "nan")) for v in row]) for name, *row in rows}
    return None if done.returncode else found


def printed(**expressions):
    """Return the lines of R that print these values for `run`."""
    return [
        f'cat("\\n@{name}", format(as.numeric({code}), digits=14), "\\n")'
        for name, code in expressions.items()
    ]


@cache
def version():
    """The version of statnet's package ergm, or None."""
    lines = printed(version='unlist(packageVersion("ergm"))')
    found = run("\n".join(lines)) if shutil.which(RSCRIPT) else None
    return found and ".".join(f"{part:.0f}" for part in found["version"])


def _vector(values):
    return f"c({', '.join(map(repr, values))})"


def read_network(dataset, folder):
    """Return the lines of R that make `y` from an entry of ``datasets``."""

    def table(name):
        return f"read.csv({json.dumps(str(Path(folder, name).resolve()))})"

    waves = [dataset["edges"]] if isinstance(dataset["edges"], str) else dataset["edges"]
    kind = f"{str(dataset['directed']).upper()}, bipartite={dataset['bipartite'] or 'FALSE'}"
    lines = [
        f"nodes <- {table(dataset['nodes'])}",
        "make <- function(edges) {",
        f"  y <- network.initialize(nrow(nodes), directed={kind})",
        "  y <- add.edges(y, edges$tail, edges$head)",
        '  if (!is.null(edges$value)) y %e% "value" <- edges$value',
        "  for (name in names(nodes)) y %v% name <- nodes[[name]]",
        "  y }",
        f"y <- lapply(list({', '.join(map(table, waves))}), make)",
    ]
    lines += ["y <- y[[1]]"] if len(waves) == 1 else []
    if "missing" in dataset:
        lines.append(f"y[as.matrix({table(dataset['missing'])})] <- NA")
    return lines


def fit(case, dataset, folder, seed):
    """Return statnet's seconds, estimates, standard errors and log likelihood, or None.

    The settings are its defaults. Where those are known to fail, it gets the recorded start.
    """
    start = case["statnet_default_run"].get("start")
    control = f"seed={seed}" + (f", init={_vector(start)}" if start else "")
    options = [f"y ~ {case['formula']}"]
    options += [f"constraints=~{case['constraints']}"] if "constraints" in case else []
    options += [f"offset.coef={_vector(case['offset_coef'])}"] if "offset_coef" in case else []
    package, call = "ergm", f"ergm({', '.join(options)}, control=control.ergm({control}))"
    if "response" in case:
        options += [f'response="{case["response"]}"', f"reference=~{case['reference']}"]
        package, call = "ergm.count", f"ergm({', '.join(options)}, control=control.ergm({control}))"
    if "temporal" in case:
        control = f"control.tergm(CMLE.ergm=control.ergm({control}))"
        package, call = "tergm", f'tergm({options[0]}, estimate="CMLE", control={control})'
    lines = [f"library({package})", *read_network(dataset, folder)]
    lines.append(f"time <- system.time(fit <- {call})")
    lines += printed(
        seconds='time["elapsed"]',
        processor='time["user.self"] + time["sys.self"]',
        estimate="coef(fit)",
        std_error="sqrt(diag(vcov(fit)))",
        log_likelihood="logLik(fit)",
    )
    return run("\n".join(lines), 20 + PATIENCE * (case["statnet_cpu_seconds"] or 60))
