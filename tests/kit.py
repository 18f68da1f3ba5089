"""A kit's settings and recordings in a scratch folder, and a stand-in for its daemon on a real socket."""

import json
import socketserver
import threading
from contextlib import contextmanager

import soundfile

from appliance.generator.heart import generate
from appliance.recordings import recording


def write_settings(folder, extra=""):
    path = folder / "stetho.toml"
    path.write_text(f'[storage]\ndirectory = "{folder}/data"\n[control]\nsocket = "{folder}/control"\n{extra}')
    return path


def add_recording(directory, number, **fields):
    folder = directory / recording.folder_name(number)
    folder.mkdir(parents=True)
    soundfile.write(folder / recording.SOUND_FILE, generate("normal", seconds=3).sound[:24000], 8000, "PCM_16")
    metadata = recording.Recording(id=f"id{number}", duration_s=3.0, ended="stopped", **fields)
    (folder / recording.METADATA_FILE).write_bytes(recording.encode(metadata))
    return folder


@contextmanager
def daemon(folder, *replies):
    """Answers requests with `replies` in turn, repeating the last. Yields the list of the values that it receives."""
    received = []

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            received.append(json.loads(self.rfile.readline())["value"])
            self.wfile.write(json.dumps(replies[min(len(received), len(replies)) - 1]).encode() + b"\n")

    with socketserver.UnixStreamServer(str(folder / "control"), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield received
        finally:
            server.shutdown()
            thread.join()
