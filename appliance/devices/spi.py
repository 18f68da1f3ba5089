"""The interface to an SPI device, and its real implementation over spidev.

The sampler process uses this module, so it must not import numpy.
"""

import fcntl
import struct
import time
from array import array
from collections.abc import Callable
from typing import Final, NamedTuple, Protocol

from appliance.errors import StethoError

# The result of sending one SPI message: the monotonic time just before the call, the time just after it returned, and
# the reply. It is a plain tuple with named indices, because the converter is not being read while the sampler builds
# and sends it, and the sampler's fast serialiser (marshal) does not accept a NamedTuple.
Transfer = tuple[float, float, bytes]
START_S: Final = 0
END_S: Final = 1
SendMessage = Callable[[bytes], Transfer]


class Spi(Protocol):
    """An open SPI device, real or simulated."""

    def write(self, data: bytes) -> None: ...

    def prepare(self, size: int, frame_bytes: int) -> SendMessage:
        """Return a function that sends `size` bytes in one system call. CS rises after every `frame_bytes`."""

    def close(self) -> None: ...


class SpiPort(NamedTuple):
    """An SPI device node, with the name of the part that is wired to it and what to do if the node is missing."""

    bus: int
    device: int
    part: str
    remedy: str

    @property
    def path(self) -> str:
        return f"/dev/spidev{self.bus}.{self.device}"

    def missing(self) -> StethoError:
        return StethoError(f"No {self.part} at {self.path}. {self.remedy}.")


ADC_PORT = SpiPort(0, 0, "ADC", "Enable SPI with dtparam=spi=on and reboot")
LCD_PORT = SpiPort(1, 0, "LCD", "Enable SPI1 with dtoverlay=spi1-2cs,cs1_pin=5 and reboot")
DAC_PORT = SpiPort(1, 1, "DAC", LCD_PORT.remedy)

OpenSpi = Callable[[SpiPort, int], Spi]

# struct spi_ioc_transfer of linux/spi/spidev.h: tx_buf, rx_buf, len, speed_hz, delay_usecs, bits_per_word, cs_change.
_DESCRIPTOR = struct.Struct("=QQIIHBB4x")
_SPI_IOC_MESSAGE = 0x40006B00  # _IOW('k', 0, ...); the descriptors' size goes in bits 16 to 29


class LinuxSpi:
    """An SPI device that is reached through the kernel's spidev driver."""

    def __init__(self, port: SpiPort, speed_hz: int) -> None:
        try:
            import spidev
        except ImportError as error:
            raise StethoError(
                f"No {port.part}: the spidev package is missing. Run `make setup`, or try `stetho demo`."
            ) from error
        self._speed_hz = speed_hz
        self._device = spidev.SpiDev()
        try:
            self._device.open(port.bus, port.device)
            self._device.mode = 0
            self._device.max_speed_hz = speed_hz
        except OSError as error:
            self._device.close()
            if isinstance(error, PermissionError):
                raise StethoError(f"Not allowed to open the {port.part} at {port.path}. Join the spi group.") from error
            raise port.missing() from error

    def write(self, data: bytes) -> None:
        self._device.writebytes2(data)  # unlike writebytes, this releases the GIL

    def prepare(self, size: int, frame_bytes: int) -> SendMessage:
        # This uses the ioctl directly. py-spidev cannot send several frames in one call, and its xfer2 builds Python
        # lists between our timestamp and the start of the transfer.
        buffer = array("B", bytes(2 * size))  # what is sent, then what comes back
        address, sent, reply = buffer.buffer_info()[0], memoryview(buffer)[:size], memoryview(buffer)[size:]
        descriptors = bytearray()
        for at in range(address, address + size, frame_bytes):
            # On the last frame, cs_change would mean the opposite: keep the chip selected.
            more = at + frame_bytes < address + size
            descriptors += _DESCRIPTOR.pack(at, at + size, frame_bytes, self._speed_hz, 0, 8, more)
        request, file = _SPI_IOC_MESSAGE | len(descriptors) << 16, self._device.fileno()

        def transfer(data: bytes) -> Transfer:
            sent[:] = data
            start_s = time.monotonic()
            fcntl.ioctl(file, request, descriptors)
            return start_s, time.monotonic(), reply.tobytes()

        return transfer

    def close(self) -> None:
        self._device.close()
