"""Arrays and handles on their way to the library, which sees only addresses and so cannot check a shape."""
import weakref
from ctypes import c_void_p

import numpy as np

from . import native


def array(values, name, *shape):
    """The same memory if it holds float64 in C order, and otherwise a copy. None in the shape is any length."""
    if np.ma.isMaskedArray(values):
        values = values.astype(float).filled(np.nan)
    values = np.require(values, float, ["C", "A"])
    if values.ndim == 1 and len(shape) == 2 and shape[1] in (1, None) and shape[0] != 1:
        values = values[:, None]
    elif values.ndim < len(shape):
        values = values.reshape((1,) * (len(shape) - values.ndim) + values.shape)
    if values.ndim != len(shape) or any(wanted not in (None, found) for found, wanted in zip(values.shape, shape)):
        raise ValueError(f"{name} has the shape {values.shape}; expected {shape}.".replace("None", "any"))
    return values


def address(values):
    """The pointer keeps its array alive, but a struct that is given the pointer does not."""
    return None if values is None else values.ctypes.data_as(native.Doubles)


def addresses(arrays):
    return {name: address(values) for name, values in arrays.items()}


def integers(values, name):
    """ctypes would drop the high bits of a large one without a word."""
    values = [int(value) if value == int(value) and abs(value) < 2 ** 31 else None for value in values]
    if None in values:
        raise ValueError(f"{name} must hold whole numbers below 2^31.")
    return values


class Handle(c_void_p):
    """Calls a function whose last argument receives a handle, which is destroyed with this object."""

    def __init__(self, create, *arguments):
        super().__init__()
        create(*arguments, self)

        # At exit the process frees everything, and a forked child may not be served.
        weakref.finalize(self, native.destroy, self.value).atexit = False
