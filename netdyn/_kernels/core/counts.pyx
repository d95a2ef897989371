"""Counts that describe a network, given as compressed rows."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

import numpy as np


cdef extern from "bits.h" nogil:
    int bit_count "nd_bit_count"(uint64_t word)


def count_shared_partners(const int64_t[::1] first, const int32_t[::1] alter):
    """The ties i -> j by their number of two-paths i -> h -> j."""
    cdef int64_t i, k, m, n = first.shape[0] - 1
    counts = np.zeros(n, np.int64)
    cdef int64_t[::1] total = counts
    cdef int32_t[::1] paths = np.zeros(n, np.int32)
    with nogil:
        for i in range(n):
            for k in range(first[i], first[i + 1]):
                paths[alter[k]] = 0
            for k in range(first[i], first[i + 1]):
                for m in range(first[alter[k]], first[alter[k] + 1]):
                    paths[alter[m]] = (paths[alter[m]] + 1) & 0x3FFFFFFF
            for k in range(first[i], first[i + 1]):
                total[paths[alter[k]]] += 1
    return counts


def count_distances(
    const int64_t[::1] first, const int32_t[::1] alter, const int64_t[::1] sources, int longest
):
    """The pairs (source, anyone) by their distance, from 0 to `longest`.

    A search runs from 64 sources at once, with a bit for each.
    """
    cdef int64_t i, k, start, found, n = first.shape[0] - 1
    counts = np.zeros(longest + 1, np.int64)
    cdef int64_t[::1] total = counts
    cdef uint64_t[::1] seen = np.zeros(n, np.uint64)
    cdef uint64_t[::1] front = np.zeros(n, np.uint64)
    cdef uint64_t[::1] reached = np.zeros(n, np.uint64)
    cdef int distance
    for start in range(0, sources.shape[0], 64):
        PyErr_CheckSignals()
        with nogil:
            seen[:] = 0
            reached[:] = 0
            for k in range(start, min(start + 64, sources.shape[0])):
                reached[sources[k]] = <uint64_t> 1 << (k - start)
            for distance in range(longest + 1):
                found = 0
                for i in range(n):
                    front[i] = reached[i] & ~seen[i]
                    seen[i] |= front[i]
                    found += bit_count(front[i])
                total[distance] += found
                if found == 0 or distance == longest:
                    break
                for i in range(n):
                    for k in range(first[i], first[i + 1] if front[i] else 0):
                        reached[alter[k]] |= front[i]
    return counts


def count_triangles(const int64_t[::1] first, const int64_t[::1] later, const uint8_t[::1] kind):
    """The triples in which every pair is connected, by the code `kind_ij + 4 kind_ih + 16 kind_jh`.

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
