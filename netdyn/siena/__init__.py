"""Studies that were saved in RSiena, and effects by the names that RSiena gives them."""

from netdyn.siena.lookup import effect, names
from netdyn.siena.reading import read, read_fit, read_method

__all__ = ["effect", "names", "read", "read_fit", "read_method"]
