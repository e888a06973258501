"""Hashes and random numbers. They wrap around in unsigned integers, where overflow is defined.

Numba leaves signed overflow undefined, and one signed operand makes an operation signed. So all
arithmetic that is meant to wrap stays in this module.
"""

import numpy as np

from wflow_kernels.support.jit import inline
from wflow_kernels.support.jobs import Ints

# The constants of SplitMix64 (Steele, Lea and Flood, 2014).
_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@inline
def absorb(state: int, value: int) -> int:
    """The next state of a quick hash. Pass the last one through `scramble`."""
    bits = np.uint64(state)
    return int(np.int64((bits ^ (bits >> np.uint64(29))) * _FIRST + np.uint64(value)))


@inline
def checksum(values: Ints) -> int:
    """A weaker hash than `absorb` gives, but in vector instructions. Pass it through `scramble`."""
    total = np.uint64(0)
    for index in range(len(values)):
        total += np.uint64(values[index]) * np.uint64(2 * index + 1)
    return int(np.int64(total))


@inline
def scramble(state: int) -> int:
    """64 bits that each depend on all of `state`; repeated, it is a random generator."""
    bits = np.uint64(state) + _STEP
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return int(np.int64(bits ^ (bits >> np.uint64(31))))


@inline
def fraction(random: int) -> float:
    """A number in [0, 1) from the output of `scramble`."""
    return 0.5 + (random >> 11) * 2.0**-53


@inline
def mixed_in(state: int, key: int, value: int) -> int:
    """The hash of a set, after a pair has entered or left it."""
    bits = (np.uint64(key) * _STEP + np.uint64(value)) * _FIRST
    return int(np.int64(np.uint64(state) ^ (bits ^ (bits >> np.uint64(32))) * _SECOND))
