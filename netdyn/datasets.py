"""Example data, which come with the package or are downloaded once."""

from netdyn.data.datasets import *  # noqa: F403
from netdyn.data.datasets import __all__ as __all__
