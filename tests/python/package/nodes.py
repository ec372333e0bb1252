"""Real nodes for the tests, and a relay that loses answers."""

import json
import os
import socket
import subprocess
import tempfile
import threading
import time
import unittest
from contextlib import contextmanager, suppress
from pathlib import Path

from moid_client import Client, Error, Registration

CHECKOUT = Path(__file__).resolve().parents[3]
ARC = "1.2.156.416.CMA.D3"


def wait_for(condition):
    deadline = time.monotonic() + 60
    while True:
        with suppress(Error, subprocess.CalledProcessError):
            if result := condition():
                return result
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.05)


def titled(title="气温", **fields):
    return Registration(metadata={"title": title}, **({} if "moid" in fields else {"under": ARC}) | fields)


class Node:
    def __init__(self, folder, flags):
        self.folder, self.flags = folder, flags
        self.addresses = dict.fromkeys(["grpc", "http", "dns", "peer"], "127.0.0.1:0")

    def start(self):
        log = self.folder / "log"
        faces = [f"--{face}={address}" for face, address in self.addresses.items()]
        with log.open("w") as output:
            command = [os.environ["MOID"], "serve", "--data", self.folder / "data", *faces, *self.flags]
            self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=output)

        def ready():
            assert self.process.poll() is None, log.read_text()
            return [line for line in log.read_text().split("\n")[:-1] if '"message":"ready"' in line]

        bound = json.loads(wait_for(ready)[0])
        self.addresses |= {"grpc": bound["grpc"], "peer": bound["peer"]}
        self.port = int(bound["grpc"].rpartition(":")[2])
        self.url = f"http://{bound['grpc']}"
        self.token = (self.folder / "data/admin.token").read_text()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def run(self, *arguments):
        """A command of the administrator."""
        command = [os.environ["MOID"], "--server", self.url, *arguments]
        done = subprocess.run(command, env={"MOID_TOKEN": self.token}, capture_output=True, check=True, timeout=60)
        return done.stdout.decode().strip()

    def serve_airport(self):
        """Gives the code of a service in force, and its product."""
        product = self.run("register", "--moid", f"{ARC}.AIRPORT", "--title", "机场预报")
        self.run("org", "add", "AIRPORT", "--name", "示例机场")
        terms = ["--user", "AIRPORT", "--purpose", "航班运行保障", "--from", "2026-01-01", "--until", "2099-12-31"]
        return self.run("service", "approve", self.run("service", "apply", "--product", product, *terms)), product


class Relay:
    """Passes connections on to a node, and holds back whatever the node says while `is_losing`."""

    def __init__(self, node):
        self.node, self.is_losing, self.sockets = node, False, []
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self.listener.getsockname()[1]}"
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with suppress(OSError):
            while True:
                near = self.listener.accept()[0]
                far = socket.create_connection(("127.0.0.1", self.node.port))
                self.sockets += [near, far]
                for way in [(near, far, False), (far, near, True)]:
                    threading.Thread(target=self.copy, args=way, daemon=True).start()

    def copy(self, source, sink, is_answer):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                if not (is_answer and self.is_losing):
                    sink.sendall(data)

    def cut(self):
        sockets, self.sockets = self.sockets, []
        self.is_losing = False
        for each in sockets:
            with each, suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def close(self):
        with self.listener, suppress(OSError):
            self.listener.shutdown(socket.SHUT_RDWR)
        self.cut()


class Case(unittest.TestCase):
    def folder(self):
        return Path(self.enterContext(tempfile.TemporaryDirectory()))

    def start(self, *flags):
        node = Node(self.folder(), flags)
        self.addCleanup(node.kill)
        node.start()
        return node

    def connect(self, node, url=None, **settings):
        return self.enterContext(Client(url or node.url, **{"token": node.token} | settings))

    def relay(self, node):
        relay = Relay(node)
        self.addCleanup(relay.close)
        return relay

    @contextmanager
    def refused(self, code, retryable=False):
        with self.assertRaises(Error) as caught:
            yield caught
        self.assertEqual((caught.exception.code, caught.exception.retryable), (code, retryable), caught.exception)
