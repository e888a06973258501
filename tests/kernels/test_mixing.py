"""Hashes against Python's integers, which wrap only where told to; and selection."""

import random

import numba
import numpy as np

from wflow_kernels.support.mixing import absorb, checksum, fraction, scramble
from wflow_kernels.support.selection import select

EDGES = [0, 1, -1, 2**62, 2**63 - 1, -(2**63)]


def signed(value):
    return (value + 2**63) % 2**64 - 2**63


@numba.njit
def mixed(state, values):
    return scramble(state), absorb(state, values[0]), checksum(values), fraction(state)


@numba.njit
def selected(values, position):
    return select(values, position)


def test_mixing_wraps_around_as_its_twin_does():
    rng = random.Random(0)
    for state in EDGES + [signed(rng.getrandbits(64)) for _ in range(200)]:
        values = rng.choices([*EDGES, state], k=rng.randint(1, 20))
        bits = state % 2**64
        absorbed = (bits ^ bits >> 29) * 0xBF58476D1CE4E5B9 + values[0]
        bits += 0x9E3779B97F4A7C15
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            bits = (bits % 2**64 ^ bits % 2**64 >> shift) * factor
        summed = sum(value * (2 * index + 1) for index, value in enumerate(values))
        *hashes, share = mixed(state, np.array(values))
        assert hashes == [signed(bits), signed(absorbed), signed(summed)]
        assert share == (state + 2**63 >> 11) / 2**53 < 1


def test_selection_equals_sorting():
    rng = np.random.default_rng(0)
    for count in range(1, 60):
        values = rng.choice(np.append(rng.random(rng.integers(1, count + 1)), np.inf), count)
        found = [selected(values.copy(), position) for position in range(count)]
        assert found == sorted(values)
