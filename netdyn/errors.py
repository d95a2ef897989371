"""The errors and warnings that netdyn raises."""


class NetdynError(Exception):
    """Base class of every error that netdyn raises on purpose."""


class DataError(NetdynError, ValueError):
    """The data cannot be used as given."""


class ModelError(NetdynError, ValueError):
    """The model, its parameters or its options cannot be used as given."""


class SimulationError(NetdynError):
    """A simulation ran away: it needed too many ministeps, or a rate overflowed."""


class MissingExtraError(NetdynError, ImportError):
    """This feature needs an optional library. The message names its extra."""


class NetdynWarning(UserWarning):
    """Base class of netdyn's warnings."""


class DataWarning(NetdynWarning):
    """Something in the data was left out or interpreted, such as a name outside the roster."""


class DegeneracyWarning(NetdynWarning):
    """An ERGM has a second regime, unlike the data, at its estimate."""


class ConvergenceWarning(NetdynWarning):
    """A fit did not converge, so its estimates should not be reported."""


class WrongKindError(ModelError):
    """A formula does not suit the kinds of its variables. The message says why, as a clause."""
