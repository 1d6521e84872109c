"""The checksums of binary frames, with their sizes in bytes."""

from __future__ import annotations

import binascii
import operator
from collections.abc import Callable
from functools import reduce


def _remainder(byte: int, polynomial: int, *, reflected: bool) -> int:
    for _ in range(8):
        if reflected:
            byte = (byte >> 1) ^ (polynomial if byte & 1 else 0)
        else:
            byte = ((byte << 1) ^ (polynomial if byte & 0x80 else 0)) & 0xFF
    return byte


_SMBUS = [_remainder(byte, 0x07, reflected=False) for byte in range(256)]
_MODBUS = [_remainder(byte, 0xA001, reflected=True) for byte in range(256)]


def _crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc = _SMBUS[crc ^ byte]
    return crc


def _modbus(data: bytes) -> int:
    crc = 0xFFFF
    for byte in data:
        crc = (crc >> 8) ^ _MODBUS[(crc ^ byte) & 0xFF]
    return crc


CHECKSUMS: dict[str, tuple[int, Callable[[bytes], int]]] = {
    "none": (0, lambda _: 0),
    "sum8": (1, lambda data: sum(data) & 0xFF),
    "xor8": (1, lambda data: reduce(operator.xor, data, 0)),
    "sum16": (2, lambda data: sum(data) & 0xFFFF),
    "crc8": (1, _crc8),
    "crc16-ccitt": (2, lambda data: binascii.crc_hqx(data, 0xFFFF)),
    "crc16-xmodem": (2, lambda data: binascii.crc_hqx(data, 0)),
    "crc16-modbus": (2, _modbus),
    "crc32": (4, binascii.crc32),
}
