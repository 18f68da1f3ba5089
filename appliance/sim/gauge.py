"""Simulates the MAX17048 and INA219 battery gauges. Each reports the values that it is given, or follows its `cell`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from appliance.sim.cell import Cell

_PERCENT_PER_V = 50  # the MAX17048's error per volt of slow drop; a guess, at a third of the curve's slope


class _WordRegisters(ABC):
    """An I2C chip with read-only, big-endian, 16-bit registers."""

    @abstractmethod
    def register(self, number: int) -> int: ...

    def read(self, register: int, count: int) -> bytes:
        return self.register(register).to_bytes(2, "big")[:count]

    def write(self, register: int, values: Sequence[int]) -> None:
        raise AssertionError("Both gauges work as they power up, so no driver should write to them.")


@dataclass
class Max17048(_WordRegisters):
    """A MAX17048, which reports a cell's voltage and its own estimate of the charge."""

    volts: float = 3.95
    percent: float = 76.0
    address: int = 0x36
    cell: Cell | None = None

    def register(self, number: int) -> int:
        if self.cell:
            self.volts = self.cell.volts()
            self.percent = max(self.cell.percent() - _PERCENT_PER_V * self.cell.slow_drop_v(), 0.0)
        registers = {
            0x02: round(self.volts / 78.125e-6),  # VCELL
            0x04: round(self.percent * 256),  # SOC
        }
        return registers.get(number, 0xFFFF)


@dataclass
class Ina219(_WordRegisters):
    """An INA219, which reports only the voltage across the cells."""

    volts: float = 7.9
    address: int = 0x40
    cell: Cell | None = None
    cells_in_series: int = 1

    def register(self, number: int) -> int:
        if self.cell:
            self.volts = self.cells_in_series * self.cell.volts()
        conversion_ready = 0b10
        registers = {
            0x00: 0x399F,  # the configuration at power-up
            0x02: round(self.volts / 0.004) << 3 | conversion_ready,  # the bus voltage
        }
        return registers.get(number, 0)
