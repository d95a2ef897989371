"""Counts the triples of actors in which every pair is connected."""

from libc.stdint cimport int64_t, uint8_t

import numpy as np


def count_triangles(const int64_t[::1] first, const int64_t[::1] later, const uint8_t[::1] kind):
    """By the code `kind_ij + 4 kind_ih + 16 kind_jh`.

    Each connected pair is listed once, under one of its actors and without cycles. If that is the
    actor of lower degree, the time is at most of the order of the ties to the power 1.5.
    """
    counts = np.zeros(64, np.int64)
    cdef int64_t[::1] total = counts
    cdef uint8_t[::1] from_ego = np.zeros(first.shape[0], np.uint8)
    cdef int64_t i, j, k, m
    with nogil:
        for i in range(first.shape[0] - 1):
            for k in range(first[i], first[i + 1]):
                from_ego[later[k]] = kind[k]
            for k in range(first[i], first[i + 1]):
                j = later[k]
                for m in range(first[j], first[j + 1]):
                    if from_ego[later[m]]:
                        total[kind[k] + 4 * from_ego[later[m]] + 16 * kind[m]] += 1
            for k in range(first[i], first[i + 1]):
                from_ego[later[k]] = 0
    return counts
