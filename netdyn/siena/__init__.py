"""Effects by the names that RSiena gives them."""

from netdyn.siena.lookup import effect, names

__all__ = ["effect", "names"]
