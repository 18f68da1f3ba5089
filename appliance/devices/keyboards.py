"""Reads USB keyboards, and barcode scanners that act as keyboards. Key codes are mapped with the US layout."""

import fcntl
import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_EVENT = struct.Struct("llHHi")  # linux/input.h: a time, and the type, the code and the value
_EVIOCGRAB = 0x40044590
_EVIOCGBIT_KEYS = 0x80084521  # asks which of the first 64 key codes a device has
_KEY, _UP = 1, 0  # the type of a key's event, and its value when the key is released
_ESCAPE, _ONE, _BACKSPACE, _TAB, _ENTER, _CAPS_LOCK, _PAD_ENTER = 1, 2, 14, 15, 28, 58, 96
_SHIFTS = (42, 54)
# For the first code of each run of keys: their characters without shift, and with shift.
_ROWS = {
    2: ("1234567890-=", "!@#$%^&*()_+"),
    16: ("qwertyuiop[]", "QWERTYUIOP{}"),
    30: ("asdfghjkl;'`", 'ASDFGHJKL:"~'),
    43: ("\\zxcvbnm,./", "|ZXCVBNM<>?"),
    55: ("*", "*"),
    57: (" ", " "),
    71: ("789-456+1230.", "789-456+1230."),
    98: ("/", "/"),
}
_CHARACTERS = {first + at: pair for first, rows in _ROWS.items() for at, pair in enumerate(zip(*rows, strict=True))}
_SCAN_EVERY_S = 2.0
_FORGET_AFTER_S = 20.0  # an unfinished label is dropped after this time, so that it does not start the next one

_Device = tuple[str, int]  # a device node's path and inode


class Keyboards:
    """Collects lines of text from every keyboard in `folder`, including those that are plugged in later.

    Each keyboard is grabbed exclusively, so that a label never reaches a login prompt. The Escape key releases it.
    """

    def __init__(self, folder: Path | None, longest: int) -> None:
        self._folder, self._longest = folder, longest
        self._descriptors: dict[_Device, int | None] = {}  # None for a device that is not grabbed
        self._next_scan_s = self._typed_s = float("-inf")
        self._line, self._shifted, self._caps_lock = "", False, False

    def poll(self, now_s: float) -> Iterator[tuple[str, bool]]:
        """Yield (line, is_finished) after each key that changes or finishes the line.

        A line is cut to `longest` + 1 characters, so that the caller can tell that it was too long.
        """
        if self._folder and now_s >= self._next_scan_s:
            self._next_scan_s = now_s + _SCAN_EVERY_S
            self._scan(self._folder)
        for device, descriptor in self._descriptors.items():
            if descriptor is None:
                continue
            for _, _, kind, code, value in _EVENT.iter_unpack(self._read(device)):
                if kind == _KEY and code in _SHIFTS:
                    self._shifted = value != _UP
                elif kind == _KEY and value != _UP:
                    if now_s - self._typed_s >= _FORGET_AFTER_S:
                        self._line = ""
                    self._typed_s = now_s
                    yield from self._press(device, code)

    def close(self) -> None:
        for device in self._descriptors:
            self._release(device)

    def _press(self, device: _Device, code: int) -> Iterator[tuple[str, bool]]:
        if code in (_ENTER, _PAD_ENTER, _TAB):
            line, self._line = self._line, ""
            if line.strip():
                yield line, True
        elif code == _ESCAPE:
            self._line = ""
            self._release(device)
        elif code == _CAPS_LOCK:
            self._caps_lock = not self._caps_lock
        elif code == _BACKSPACE:
            self._line = self._line[:-1]
            yield self._line, False
        elif code in _CHARACTERS:
            plain, shifted = _CHARACTERS[code]
            character = shifted if self._shifted else plain
            if self._caps_lock:
                character = character.swapcase()
            self._line = (self._line + character)[: self._longest + 1]
            yield self._line, False

    def _scan(self, folder: Path) -> None:
        present = set()
        with suppress(OSError):
            present = {(entry.path, entry.inode()) for entry in os.scandir(folder) if entry.name.startswith("event")}
        for gone in self._descriptors.keys() - present:
            self._release(gone)
            del self._descriptors[gone]
        for device in present - self._descriptors.keys():
            path, _ = device
            with suppress(OSError):  # udev may not have given it to our group yet
                self._descriptors[device] = descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
                if not _grab_if_keyboard(descriptor):
                    self._release(device)

    def _read(self, device: _Device) -> bytes:
        try:
            return os.read(self._descriptors[device] or -1, 256 * _EVENT.size)
        except BlockingIOError:
            return b""
        except OSError:  # pulled out
            self._release(device)
            return b""

    def _release(self, device: _Device) -> None:
        if (descriptor := self._descriptors[device]) is not None:
            os.close(descriptor)
        self._descriptors[device] = None


def _grab_if_keyboard(descriptor: int) -> bool:
    """Grab the device if it has a keyboard's keys, and return whether it was grabbed.

    A sound adapter's volume keys, a power button and a television's remote control are input devices too.
    """
    with suppress(OSError):
        keys = int.from_bytes(fcntl.ioctl(descriptor, _EVIOCGBIT_KEYS, bytes(8)), "little")
        if all(keys >> code & 1 for code in (_ONE, _ENTER, _SHIFTS[0])):
            fcntl.ioctl(descriptor, _EVIOCGRAB, 1)
            return True
    return False
