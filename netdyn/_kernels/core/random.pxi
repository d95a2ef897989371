# xoshiro256++ (Blackman and Vigna), seeded through SplitMix64.


cdef struct Rng:
    uint64_t s[4]


cdef inline uint64_t mix(uint64_t z) noexcept nogil:
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


cdef inline void seed(Rng* rng, uint64_t key, uint64_t period, uint64_t draw) noexcept nogil:
    """Give each period of each draw its own stream, whichever thread runs it."""
    cdef uint64_t golden = 0x9E3779B97F4A7C15ULL
    cdef uint64_t z = mix(mix(key + golden * (period + 1)) + golden * (draw + 1))
    cdef int k
    for k in range(4):
        z += golden
        rng.s[k] = mix(z)


cdef inline uint64_t rotate(uint64_t x, int k) noexcept nogil:
    return (x << k) | (x >> (64 - k))


cdef inline double uniform(Rng* rng) noexcept nogil:
    """A draw from the open interval (0, 1)."""
    cdef uint64_t* s = rng.s
    cdef uint64_t bits = rotate(s[0] + s[3], 23) + s[0]
    cdef uint64_t shifted = s[1] << 17
    s[2] ^= s[0]
    s[3] ^= s[1]
    s[1] ^= s[2]
    s[0] ^= s[3]
    s[2] ^= shifted
    s[3] = rotate(s[3], 45)
    return (<long long> (bits >> 12) + 0.5) * (1.0 / 4503599627370496.0)
