"""Simulates the DS3231 and the DS1307, register by register as in their datasheets."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from appliance.clock import Clock

_FIRST_DAY = datetime(2000, 1, 1, tzinfo=UTC)
_FORMAT = "%S%M%H0%u%d%m%y"  # read as hexadecimal, these digits are the first seven registers
_STATUS_REGISTER = 0x0F
_STOPPED = 0x80  # in the seconds register, the clock is halted; in the status register, it has been


class _ClockChip:
    """A clock chip that runs on `clock`. Without `time`, it starts like a new chip or one that lost its battery."""

    address = 0x68
    _AT_POWER_UP: bytes

    def __init__(self, clock: Clock, time: datetime | None = None) -> None:
        self._clock = clock
        self.lose_power()
        if time:
            self.write(0, bytes.fromhex(time.astimezone(UTC).strftime(_FORMAT)))
            self.registers[_STATUS_REGISTER] &= ~_STOPPED

    def lose_power(self) -> None:
        self.registers = bytearray(self._AT_POWER_UP)
        self._time, self._set_s = _FIRST_DAY, self._clock.now()

    @property
    def time(self) -> datetime:
        running_s = 0 if self.registers[0] & _STOPPED else int(self._clock.now() - self._set_s)
        return self._time + timedelta(seconds=running_s)

    def read(self, register: int, count: int) -> bytes:
        halted = self.registers[0] & _STOPPED
        self.registers[:7] = bytes.fromhex(self.time.strftime(_FORMAT))
        self.registers[0] |= halted
        return bytes(self.registers[at % len(self.registers)] for at in range(register, register + count))

    def write(self, register: int, values: Sequence[int]) -> None:
        self.read(0, 0)  # brings the time registers up to date
        for at, value in enumerate(values, register):
            self.registers[at % len(self.registers)] = value
        if register < 7:
            digits = bytes([self.registers[0] & ~_STOPPED, *self.registers[1:7]]).hex()
            self._time, self._set_s = datetime.strptime(digits, _FORMAT).replace(tzinfo=UTC), self._clock.now()


class Ds3231(_ClockChip):
    """A DS3231. At power-up it starts counting at once, and its status register says that it had stopped."""

    _AT_POWER_UP = bytes(14) + bytes.fromhex("1c88001900")


class Ds1307(_ClockChip):
    """A DS1307. At power-up it is halted, and its memory has arbitrary contents."""

    _AT_POWER_UP = b"\x80" + bytes(6) + b"\x03" + bytes(range(0xC0, 0xF8))
