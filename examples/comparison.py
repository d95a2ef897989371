"""Sets our estimates beside a paper's printed ones."""

import numpy as np
import pandas as pd


def beside(printed, **fits):
    """`printed` has a row (name, estimate, s.e.) for each parameter, in the fits' order.

    A fit may be a result or its summary. A gap is in printed standard errors, or in our own
    where none is printed.
    """
    table = pd.DataFrame(printed, columns=["", "printed", "(s.e.)"], dtype=object).set_index("")
    table = table.astype(float)
    for name, fit in fits.items():
        ours = fit if isinstance(fit, pd.DataFrame) else fit.summary()
        unit = np.where(table["(s.e.)"].isna(), ours["std_error"], table["(s.e.)"])
        table[name] = ours["estimate"].to_numpy()
        table[f"({name} s.e.)"] = ours["std_error"].to_numpy()
        table[f"{name} gap"] = (table[name] - table["printed"]) / unit
    return table


def show(tables):
    for title, table in tables.items():
        print(f"\n{title}\n{table.to_string(float_format='{:.3f}'.format, na_rep='')}")
