"""Opens the demo's page in the user's browser.

When run as a module, it exits with 0 if there is a graphical browser. `make demo` uses that to decide on --browser.
"""

import sys
import threading
import webbrowser
from pathlib import Path

# Text browsers would take over the terminal, and cannot run the page's scripts.
_TEXT_BROWSERS = ("www-browser", "links", "elinks", "lynx", "w3m")


def graphical_browser() -> webbrowser.BaseBrowser | None:
    try:
        browser = webbrowser.get()
    except webbrowser.Error:
        return None
    return None if Path(browser.name).name in _TEXT_BROWSERS else browser


def open_page(address: str) -> None:
    """Opens the address without waiting. It uses a thread, because starting some browsers blocks until they close."""

    def find_and_open() -> None:
        if browser := graphical_browser():
            browser.open(address)

    threading.Thread(target=find_and_open, name="opener", daemon=True).start()


if __name__ == "__main__":
    sys.exit(0 if graphical_browser() else 1)
