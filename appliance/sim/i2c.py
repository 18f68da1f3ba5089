"""Simulates the I2C bus. Like the kernel, it builds the SMBus calls from plain reads and writes."""

import errno
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol


class I2cChip(Protocol):
    """A simulated chip on the bus."""

    address: int

    def read(self, register: int, count: int) -> bytes: ...

    def write(self, register: int, values: Sequence[int]) -> None: ...


@dataclass
class I2cBus:
    """The bus and the chips on it. Set a chip to None to pull it off the bus."""

    chip: I2cChip | None  # the battery's gauge
    clock_module: I2cChip | None = None
    expander: I2cChip | None = None
    claimed: set[int] = field(default_factory=set)  # the addresses that kernel drivers have claimed

    def read_byte_data(self, i2c_addr: int, register: int) -> int:
        return self._at(i2c_addr).read(register, 1)[0]

    def write_byte_data(self, i2c_addr: int, register: int, value: int) -> None:
        self._at(i2c_addr).write(register, [value])

    def read_word_data(self, i2c_addr: int, register: int) -> int:
        return int.from_bytes(self._at(i2c_addr).read(register, 2), "little")

    def read_i2c_block_data(self, i2c_addr: int, register: int, length: int, force: bool = False) -> list[int]:
        return list(self._at(i2c_addr, force).read(register, length))

    def write_i2c_block_data(self, i2c_addr: int, register: int, data: Sequence[int], force: bool = False) -> None:
        self._at(i2c_addr, force).write(register, data)

    def close(self) -> None:
        """There is nothing to close."""

    def _at(self, address: int, force: bool = False) -> I2cChip:
        if address in self.claimed and not force:
            raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))
        for chip in (self.chip, self.clock_module, self.expander):
            if chip and chip.address == address:
                return chip
        raise OSError(errno.EIO, os.strerror(errno.EIO))
