"""The option `--screenshot` of `stetho demo`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from appliance.errors import StethoError

if TYPE_CHECKING:
    from PIL.Image import Image

    from appliance.sim.lcd import LcdController


class Screenshot:
    """Keeps the LCD's latest picture, and saves it at the end. With no path, it does nothing."""

    def __init__(self, path: Path | None) -> None:
        if path and (path.is_dir() or not os.access(path.parent, os.W_OK)):
            raise StethoError(f"Cannot write the screenshot {path}. Name a file in a folder that exists.")
        self._path = path
        self._picture: Image | None = None

    def take(self, lcd: "LcdController") -> None:
        if self._path:
            self._picture = lcd.picture()

    def save(self) -> None:
        if self._path is None or self._picture is None:
            return
        from PIL import ImageOps

        try:
            ImageOps.invert(self._picture).save(self._path, "PNG")  # dark ink on a light panel
        except OSError as error:
            raise StethoError(f"Cannot write the screenshot {self._path}: {error.strerror}.") from error
