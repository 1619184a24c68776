"""Elementary functions in plain arithmetic, so that the loops which call them run in vector registers.

Numba leaves a loop scalar when it calls the C library. These agree with that library to a unit or two in the last
place, and treat zeros, infinities, NaN and subnormal numbers as it does.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fielddata.engine.compiling import inlined

_ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in the low bits
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(14))
_LOG_SERIES = tuple(2 / (2 * n + 3) for n in range(10))
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


@intrinsic
def bits_of(typing: Any, number: Any) -> Any:
    """The 64 bits of a float, as an integer."""
    return types.int64(types.float64), lambda context, builder, _, args: builder.bitcast(args[0], ir.IntType(64))


@intrinsic
def from_bits(typing: Any, bits: Any) -> Any:
    """The float that has these 64 bits."""
    return types.float64(types.int64), lambda context, builder, _, args: builder.bitcast(args[0], ir.DoubleType())


@inlined
def exp(x: float) -> float:
    """e^x = 2^k e^r, with |r| at most ln(2) / 2."""
    x = -746.0 if x < -746.0 else x
    x = 710.0 if x > 710.0 else x
    shifted = x * 1.4426950408889634 + _ROUNDER
    k = shifted - _ROUNDER
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    c, r2 = _EXP_SERIES, r * r
    even = c[2] + r2 * (c[4] + r2 * (c[6] + r2 * (c[8] + r2 * (c[10] + r2 * c[12]))))
    odd = c[3] + r2 * (c[5] + r2 * (c[7] + r2 * (c[9] + r2 * (c[11] + r2 * c[13]))))
    whole = bits_of(shifted) - bits_of(_ROUNDER)
    half = whole >> 1  # two factors reach the subnormal numbers and infinity, which one cannot
    return (1.0 + (r + r2 * (even + r * odd))) * from_bits((half + 1023) << 52) * from_bits((whole - half + 1023) << 52)


@inlined
def log(x: float) -> float:
    """ln x = k ln 2 + 2 artanh((m - 1) / (m + 1)), with m between √½ and √2."""
    subnormal = x < 2.2250738585072014e-308
    bits = bits_of(x * 2.0**54 if subnormal else x)
    whole = (bits - _BITS_OF_ROOT_HALF) >> 52
    f = from_bits(bits - (whole << 52)) - 1.0
    k = from_bits(whole + bits_of(_ROUNDER)) - _ROUNDER - (54.0 if subnormal else 0.0)
    s = f / (2.0 + f)
    c, z = _LOG_SERIES, s * s
    z2 = z * z
    even = c[0] + z2 * (c[2] + z2 * (c[4] + z2 * (c[6] + z2 * c[8])))
    odd = c[1] + z2 * (c[3] + z2 * (c[5] + z2 * (c[7] + z2 * c[9])))
    result = k * _LN2_HIGH + (f - (s * (f - z * (even + z * odd)) - k * _LN2_LOW))
    result = result if x < math.inf else x
    result = -math.inf if x == 0.0 else result
    return math.nan if x < 0.0 else result


@inlined
def power(x: float, y: float) -> float:
    """x^y. The error grows with |y ln x|, to 1e-13 at the ends of the range."""
    size = 1.0 if y == 0.0 else exp(y * log(abs(x)))
    whole, even = (y + _ROUNDER) - _ROUNDER == y, (0.5 * y + _ROUNDER) - _ROUNDER == 0.5 * y
    sign = (1.0 if even else -1.0) if whole else math.nan
    return size * sign if x < 0.0 else size


@inlined
def minimum(a: float, b: float) -> float:
    """The smaller number, or NaN if either is."""
    return a if (a < b) | (a != a) else b


@inlined
def maximum(a: float, b: float) -> float:
    """The larger number, or NaN if either is."""
    return a if (a > b) | (a != a) else b
