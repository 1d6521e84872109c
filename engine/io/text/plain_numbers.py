"""A compiled parser for rows of nothing but plain numbers, which is what most large records are.

pandas is as quick only when it is given the whole file, and then it cannot be cancelled.
"""

from __future__ import annotations

from fractions import Fraction

import numba
import numpy as np
from numpy.typing import NDArray

from engine.core.record import Floats

_LARGEST_EXPONENT = 60
_MOST_DIGITS = 19
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])
_FRACTIONS = [Fraction(10) ** power for power in range(-_LARGEST_EXPONENT, _LARGEST_EXPONENT + 1)]
# Each power of ten as the sum of two floats.
_POWERS = np.array([(float(power), float(power - Fraction(float(power)))) for power in _FRACTIONS])
_LINE_FEED, _RETURN, _SPACE, _TAB, _PLUS, _MINUS, _ZERO, _LOWER_CASE = b"\n\r \t+-0 "
_E, _N, _A = b"ena"
# Nothing here allocates, and counting references to the text at every call would double the time.
_compiled = numba.njit(cache=True, nogil=True, error_model="numpy", forceinline=True, _nrt=False)


def parse_numbers(block: bytes, sign: str, decimal: str, columns: int, lines: int) -> Floats | None:
    """Shape (columns, rows), from at most `lines` lines; None if any is not just so many numbers."""
    # The kernel relies on the last line feed to stop every scan.
    codes = np.frombuffer(block if block.endswith(b"\n") else block + b"\n", np.uint8)
    if columns * (lines - 1) > len(codes):
        return None
    table = np.empty((columns, lines))
    rows = _parse(codes, ord(sign), ord(decimal), table)
    return table[:, :rows] if rows > 0 else None


@_compiled
def _parse(codes: NDArray[np.uint8], sign: int, decimal: int, table: Floats) -> int:
    at = row = column = 0
    spaced = sign == _SPACE
    while at < len(codes):
        while codes[at] == _SPACE or (spaced and codes[at] == _TAB):
            at += 1
        first, value = at, np.nan
        if codes[at] | _LOWER_CASE == _N:
            if codes[at + 1] | _LOWER_CASE != _A or codes[at + 2] | _LOWER_CASE != _N:
                return -1
            at += 3
        elif codes[at] != sign and codes[at] != _LINE_FEED and codes[at] != _RETURN:
            value, at = _number(codes, at, decimal)
            if np.isnan(value):
                return -1
        last = at
        while codes[at] == _SPACE or (spaced and codes[at] == _TAB):
            at += 1
        at += codes[at] == _RETURN and codes[at + 1] == _LINE_FEED
        ended = codes[at] == _LINE_FEED
        if ended and column == 0 and first == last:
            at += 1
            continue
        if column == table.shape[0] or row == table.shape[1]:
            return -1
        table[column, row] = value
        column += 1
        if ended and column == table.shape[0]:
            at, row, column = at + 1, row + 1, 0
        elif not spaced and codes[at] == sign:
            at += 1
        elif ended or not spaced or at == last:
            return -1
    return row


@_compiled
def _number(codes: NDArray[np.uint8], at: int, decimal: int) -> tuple[float, int]:
    """The value, or NaN if it is none that can be read exactly here, and the place after it."""
    negative = codes[at] == _MINUS
    at += negative | (codes[at] == _PLUS)
    first = at
    mantissa, at = _digits(codes, at, np.uint64(0))
    digits, exponent = at - first, 0
    if codes[at] == decimal:
        point = at + 1
        mantissa, at = _digits(codes, point, mantissa)
        digits, exponent = digits + at - point, point - at
    if digits == 0:
        return np.nan, at
    while digits > _MOST_DIGITS:
        if codes[first] != _ZERO and codes[first] != decimal:
            return np.nan, at
        digits, first = digits - (codes[first] == _ZERO), first + 1
    if codes[at] | _LOWER_CASE == _E:
        way = -1 if codes[at + 1] == _MINUS else 1
        at = first = at + 1 + (way < 0 or codes[at + 1] == _PLUS)
        stated = 0
        while _ZERO <= codes[at] < _ZERO + 10 and at - first < 4:
            stated, at = 10 * stated + codes[at] - _ZERO, at + 1
        if at == first:
            return np.nan, at
        exponent += way * stated
    if digits <= 15 and -len(_EXACT_POWERS) < exponent <= 0:
        value = float(np.int64(mantissa)) / _EXACT_POWERS[-exponent]
    elif abs(exponent) <= _LARGEST_EXPONENT:
        value = _scaled(mantissa, exponent)
    else:
        value = np.nan
    return value * (1.0 - 2.0 * negative), at


@_compiled
def _digits(codes: NDArray[np.uint8], at: int, mantissa: np.uint64) -> tuple[np.uint64, int]:
    # An unsigned index needs no check for counting from the end.
    code = codes[np.uint64(at)]
    while _ZERO <= code < _ZERO + 10:
        mantissa = mantissa * np.uint64(10) + np.uint64(code - _ZERO)
        at += 1
        code = codes[np.uint64(at)]
    return mantissa, at


@_compiled
def _scaled(mantissa: np.uint64, exponent: int) -> float:
    """mantissa × 10^exponent in twice the precision (Dekker, 1971), so that it is rounded only once."""
    high = float(mantissa)
    low = float(np.int64(mantissa - np.uint64(high)))
    power, rest = _POWERS[exponent + _LARGEST_EXPONENT, 0], _POWERS[exponent + _LARGEST_EXPONENT, 1]
    a, b = high * (2**27 + 1), power * (2**27 + 1)
    a, b = a - (a - high), b - (b - power)
    product = high * power
    error = a * b - product + a * (power - b) + (high - a) * b + (high - a) * (power - b)
    return float(product + (error + high * rest + low * power))
