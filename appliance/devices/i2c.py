"""The interface to the I2C bus, and its real implementation over smbus2."""

from collections.abc import Callable, Sequence
from typing import Protocol

from appliance.errors import StethoError


class I2c(Protocol):
    """The calls of smbus2 that the drivers use. `force` allows an address that a kernel driver has claimed."""

    def read_byte_data(self, i2c_addr: int, register: int) -> int: ...

    def write_byte_data(self, i2c_addr: int, register: int, value: int) -> None: ...

    def read_word_data(self, i2c_addr: int, register: int) -> int: ...

    def read_i2c_block_data(self, i2c_addr: int, register: int, length: int, force: bool = ...) -> list[int]: ...

    def write_i2c_block_data(self, i2c_addr: int, register: int, data: Sequence[int], force: bool = ...) -> None: ...

    def close(self) -> None: ...


OpenI2c = Callable[[], I2c]


def open_i2c() -> I2c:
    from smbus2 import SMBus

    bus = SMBus()
    try:
        bus.open(1)
    except OSError as error:
        bus.close()
        raise StethoError(f"Cannot open /dev/i2c-1 ({error.strerror}). Enable I2C with dtparam=i2c_arm=on.") from error
    return bus
