# What an extension includes first.

cimport cython
from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS, PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_CheckBuffer,
    PyObject_GetBuffer,
)
from cpython.exc cimport PyErr_CheckSignals
from cpython.ref cimport PyObject
from libc.math cimport INFINITY, ceil, exp, expm1, fabs, floor, lgamma, log, log1p, pow, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.stdlib cimport free, llabs, malloc, realloc
from libc.string cimport memcmp, memcpy, memmove, memset, strcmp

import numpy as np

from netdyn._kernels.core.spec import Status

include "core_enums.pxi"  # setup.py writes each folder's enums from its spec.py
include "arena.pxi"
include "random.pxi"
include "graph.pxi"
include "callbacks.pxi"
