"""Start `symdemog serve`, and talk to it as the page does."""

import base64
import http.client
import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit


class Server:
    def __init__(self, process):
        self.process, self.address = process, process.stdout.readline().split()[-1]
        self.port = urlsplit(self.address).port

    def request(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        connection.request(method, path, body, {"Content-Type": "application/json", **headers})
        return connection.getresponse()

    def stream(self, task, text="", file=None, **fields):
        """`file` is a name and its bytes."""
        upload = file and {"name": file[0], "data": base64.b64encode(file[1]).decode()}
        with self.request(
            "POST", f"/task/{task}", json.dumps({"fields": {"text": text, **fields}, "file": upload})
        ) as answer:
            yield from map(json.loads, answer)

    def ask(self, *order, **fields):
        return list(self.stream(*order, **fields))


@contextmanager
def running(*options, env=os.environ, **settings):
    """It serves this checkout, whether or not that is installed."""
    env = {**env, "PYTHONPATH": str(Path(__file__).parents[1])}
    command = [sys.executable, "-m", "symdemog", "serve", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=env, **settings) as process:
        try:
            yield Server(process)
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(30)
            finally:
                process.kill()
