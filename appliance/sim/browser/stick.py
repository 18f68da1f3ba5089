"""The demo's USB stick, which is a folder. As on a real kit, a separate process offers to copy and then copies."""

import subprocess
import sys
import threading
from pathlib import Path

from appliance.errors import StethoError
from appliance.export import usb
from appliance.recordings.receipt import STICK_FOLDER
from appliance.settings.config import Config, ControlConfig, StorageConfig
from appliance.text.phrase import using_language

# The folder is beside the recordings and is not temporary, because after "Delete copied" it has their only copy.
FOLDER = "demo-stick"


class DemoStick:
    """Plugging the stick in runs this module as the export process, and pulling it out kills that process."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._top = config.storage.directory / FOLDER
        self.export = self._top / STICK_FOLDER
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def is_in(self) -> bool:
        return self._process is not None

    def plug_in(self, language: str) -> None:
        with self._lock:
            if self._process is None:
                self._make_folder()
                paths = self._config.storage.directory, self._config.control.socket, self._top
                # The process gets its own session, so that Ctrl-C reaches only the demo.
                command = [sys.executable, "-P", "-m", __name__, *map(str, paths), language]
                self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)

    def _make_folder(self) -> None:
        try:
            self._top.mkdir(exist_ok=True)
        except OSError as error:
            raise StethoError(f"Cannot make the stick's folder {self._top}: {error.strerror}.") from error

    def pull_out(self) -> None:
        with self._lock:
            if process := self._process:
                process.kill()
                process.wait()
                self._process = None
                usb.tell(self._config, "removed")


def _offer_and_copy(config: Config, stick: Path) -> None:
    """Follows the same steps as deploy/usb-export, except that there is nothing to mount."""
    if usb.agreed(config):
        try:
            count = usb.copy(config, stick)
        except StethoError as error:
            usb.tell(config, "failed", message=str(error))
        else:
            usb.tell(config, "done", done=count, total=count)


if __name__ == "__main__":
    directory, socket, top, language = sys.argv[1:]
    with using_language(language):
        _offer_and_copy(Config(storage=StorageConfig(Path(directory)), control=ControlConfig(Path(socket))), Path(top))
