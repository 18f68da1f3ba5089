"""Opens the page in the user's browser. Run as a module, it succeeds if there is one, for `make demo`."""

import sys
import threading
import webbrowser
from pathlib import Path

# They would take over the terminal, and cannot run the page.
_TEXT_BROWSERS = ("www-browser", "links", "elinks", "lynx", "w3m")


def graphical_browser() -> webbrowser.BaseBrowser | None:
    try:
        browser = webbrowser.get()
    except webbrowser.Error:
        return None
    return None if Path(browser.name).name in _TEXT_BROWSERS else browser


def open_page(address: str) -> None:
    """Works in a thread, since starting some browsers blocks until they are closed."""

    def find_and_open() -> None:
        if browser := graphical_browser():
            browser.open(address)

    threading.Thread(target=find_and_open, name="opener", daemon=True).start()


if __name__ == "__main__":
    sys.exit(0 if graphical_browser() else 1)
