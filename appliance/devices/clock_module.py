"""The driver for a battery-backed clock on I2C: a DS3231 or a DS1307. It keeps UTC, as the kernel's driver does."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

from appliance.devices.i2c import I2c, OpenI2c
from appliance.errors import StethoError

ADDRESS = 0x68
# None of these chips has an identity register. They are told apart by the number of registers after which a long read
# wraps round.
_DS3231_REGISTERS, _PCF8523_REGISTERS = 0x13, 0x14
_TIME_REGISTERS = 7
_CONTROL, _STATUS = 0x0E, 0x0F  # registers of the DS3231; on a DS1307 these addresses are general memory
# This bit means "halted" in the DS1307's seconds register. In the DS3231 it means "stop when on battery" in the control
# register, and "the oscillator has stopped" in the status register.
_STOPPED = 0x80
_TWELVE_HOURS, _AFTERNOON = 0x40, 0x20
_YEARS = range(2020, 2100)  # a chip that lost its battery starts again in 2000


class ClockModule:
    """Reads and sets the module's time. A failure of the bus raises StethoError."""

    def __init__(self, bus: I2c, chip: str) -> None:
        self._bus, self.chip = bus, chip

    def read(self) -> datetime | None:
        """The module's time, or None if the module has lost it."""
        try:
            registers = self._read(0, _STATUS + 1)
        except OSError as error:
            raise _failure(error) from error
        if registers[_STATUS if self.chip == "ds3231" else 0] & _STOPPED:
            return None
        with suppress(ValueError):
            when = _decoded(registers)
            if when.year in _YEARS:
                return when
        return None

    def write(self, when: datetime) -> None:
        when = when.astimezone(UTC)
        if when.year not in _YEARS:
            raise StethoError(f"The clock module keeps the years {_YEARS[0]} to {_YEARS[-1]}, not {when.year}.")
        numbers = (when.second, when.minute, when.hour, when.isoweekday(), when.day, when.month, when.year % 100)
        try:
            self._write(0, [number // 10 << 4 | number % 10 for number in numbers])
            # The flags are cleared after the time is written, so that a power cut cannot leave a wrong time trusted.
            if self.chip == "ds3231":
                self._write(_CONTROL, [register & ~_STOPPED for register in self._read(_CONTROL, 2)])
        except OSError as error:
            raise _failure(error) from error

    def close(self) -> None:
        self._bus.close()

    # Access is forced, because the i2c-rtc overlay gives this address to the kernel's driver. Each call is a single
    # transaction, so the two drivers do not disturb each other.
    def _read(self, register: int, count: int) -> list[int]:
        return self._bus.read_i2c_block_data(ADDRESS, register, count, force=True)

    def _write(self, register: int, values: list[int]) -> None:
        self._bus.write_i2c_block_data(ADDRESS, register, values, force=True)


def find_clock_module(open_i2c: OpenI2c) -> ClockModule | None:
    """Detect which clock module is fitted. Returns None if there is no bus, no module or an unsupported one."""
    try:
        bus = open_i2c()
    except StethoError:
        return None
    with suppress(OSError):
        # Read twice, because the time may tick over between the start of a read and the point where it wraps.
        length = _PCF8523_REGISTERS + _TIME_REGISTERS
        reads = [bus.read_i2c_block_data(ADDRESS, 0, length, force=True) for _ in range(2)]
        if _wraps(reads, _DS3231_REGISTERS):
            return ClockModule(bus, "ds3231")
        if not _wraps(reads, _PCF8523_REGISTERS):  # a PCF8523 has settings where the other two have the time
            return ClockModule(bus, "ds1307")
    bus.close()
    return None


def _wraps(reads: Sequence[list[int]], after: int) -> bool:
    """Whether the time registers appear again after `after` registers, in any of the reads."""
    return any(read[:_TIME_REGISTERS] == read[after : after + _TIME_REGISTERS] for read in reads)


def _decoded(registers: Sequence[int]) -> datetime:
    second, minute, hours, _, day, month, year = registers[:_TIME_REGISTERS]
    hour = _decimal(hours & ~(_TWELVE_HOURS | _AFTERNOON) if hours & _TWELVE_HOURS else hours)
    if hours & _TWELVE_HOURS:  # another program may have left the chip in 12-hour mode
        hour = hour % 12 + (12 if hours & _AFTERNOON else 0)
    month &= 0x1F  # the kernel sets the century's bit
    date = 2000 + _decimal(year), _decimal(month), _decimal(day)
    return datetime(*date, hour, _decimal(minute), _decimal(second), tzinfo=UTC)


def _decimal(bcd: int) -> int:
    """Decode a binary-coded decimal byte. Raises ValueError if it is not two decimal digits."""
    return int(f"{bcd:x}")


def _failure(error: OSError) -> StethoError:
    return StethoError(f"The clock module does not answer ({error.strerror}). Check SDA (GPIO 2) and SCL (GPIO 3).")
