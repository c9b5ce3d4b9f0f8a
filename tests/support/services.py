"""Real Mosquitto and Redis on free loopback ports.

Import the fixtures `mosquitto` and `redis_server`, or use the classes as context managers.
"""

import getpass
import socket
import subprocess
import time

import pytest

from tests.support.needs import free_port, need_program


def wait_until(probe, timeout_s=90, what="the condition", every_s=0.1):
    """Poll until `probe()` gives something true, and return that."""
    deadline = time.monotonic() + timeout_s
    while not (found := probe()):
        assert time.monotonic() < deadline, f"waited {timeout_s} s for {what}"
        time.sleep(every_s)
    return found


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class _Server:
    def __init__(self, folder, config=""):
        """`config` is added to the server's configuration file."""
        self.port = free_port()
        self.folder = folder / f"{type(self).__name__.lower()}-{self.port}"
        self.folder.mkdir(parents=True)
        self.config = config
        self.process = None

    def start(self):
        path, log = self.folder / "server.conf", self.folder / "server.log"
        path.write_text(f"{self._base_config()}\n{self.config}\n")
        with log.open("a") as output:
            self.process = subprocess.Popen(self._command(path), stdout=output, stderr=output)
        wait_until(lambda: self.process.poll() is not None or self._is_ready(), what="the server")
        assert self.process.poll() is None, log.read_text()
        return self

    def _is_ready(self):
        return is_listening(self.port)

    def stop(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


class Mosquitto(_Server):
    @property
    def url(self):
        return f"mqtt://127.0.0.1:{self.port}"

    def _base_config(self):
        anonymous = "" if "password_file" in self.config else "allow_anonymous true\n"
        return f"user {getpass.getuser()}\n{anonymous}listener {self.port} 127.0.0.1"

    def _command(self, path):
        return [need_program("mosquitto"), "-c", path]


class RedisServer(_Server):
    """Keeps its data over a restart."""

    @property
    def url(self):
        return f"redis://127.0.0.1:{self.port}"

    def _base_config(self):
        return f'port {self.port}\nbind 127.0.0.1\ndir "{self.folder}"\nappendonly yes\nsave ""'

    def _command(self, path):
        return [need_program("redis-server", "valkey-server"), path]

    def _is_ready(self):
        try:
            with socket.create_connection(("127.0.0.1", self.port)) as link:
                link.sendall(b"PING\r\n")
                return not link.recv(64).startswith(b"-LOADING")
        except OSError:
            return False


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as server:
        yield server


@pytest.fixture
def redis_server(tmp_path):
    with RedisServer(tmp_path) as server:
        yield server
