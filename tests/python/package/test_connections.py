"""Where a token may go, and what a caller is told when a node is busy, silent or down."""

import os
import re
import subprocess
import tomllib
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

from nodes import ARC, CHECKOUT, Case, titled, wait_for

from moid_client import Client, Error, _errors


class Connections(Case):
    def test_a_token_goes_in_clear_text_only_to_loopback(self):
        node = self.start()
        # This address is not loopback, and yet leads nowhere but to the test's node.
        with self.refused("CLIENT_TOKEN_UNPROTECTED") as caught:
            self.connect(node, f"0.0.0.0:{node.port}", language="zh")
        self.assertIn("明文", str(caught.exception))
        proxy = self.relay(node)
        with mock.patch.dict(os.environ, grpc_proxy=proxy.url, http_proxy=proxy.url, no_proxy="", no_grpc_proxy=""):
            self.connect(node, f"localhost:{node.port}").register(titled())
        self.assertEqual(proxy.sockets, [])
        for token in ["", "令牌", "a\nb"]:
            with self.refused("CLIENT_TOKEN_MALFORMED"):
                self.connect(node, token=token)
        for url in [f"htps://127.0.0.1:{node.port}", f"{node.url}/api", f"{node.url}x", "http://"]:
            with self.refused("SERVER_URL_INVALID"):
                Client(url)

    def test_tls_trusts_only_the_authority(self):
        folder = self.folder()
        for name in ["node", "other"]:
            command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1"
            command += f" -subj /CN={name} -addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.pem"
            subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
        node = self.start("--tls-cert", folder / "node.pem", "--tls-key", folder / "node.key")
        url = f"https://127.0.0.1:{node.port}"
        self.connect(node, url, ca=folder / "node.pem").register(titled())
        with mock.patch.dict(os.environ, SSL_CERT_FILE=str(folder / "node.pem")):
            self.connect(node, url).register(titled())
        for ca in [None, folder / "other.pem"]:
            with self.refused("NODE_CONNECTION_FAILED"):
                self.connect(node, url, ca=ca).register(titled())
        for server, ca in [(url, "absent.pem"), (url, "node.key"), (node.url, "node.pem")]:
            with self.refused("CLIENT_TLS_UNUSABLE"):
                self.connect(node, server, ca=folder / ca)

    def test_a_busy_node_invites_a_retry_and_reads_make_it(self):
        node = self.start("--rate", "1", "--limit-loopback")
        client = self.connect(node)
        moid = client.register(titled()).moid
        with self.assertRaises(Error) as caught:
            for _ in range(100):
                client.register(titled())
        self.assertEqual((caught.exception.status, caught.exception.retryable), ("RESOURCE_EXHAUSTED", True))
        self.assertEqual([client.resolve(moid).moid for _ in range(2)], [moid] * 2)

    def test_a_lost_answer_is_retryable_only_with_a_request_key(self):
        node = self.start()
        relay, direct = self.relay(node), self.connect(node)
        client = self.connect(node, relay.url)
        pool = self.enterContext(ThreadPoolExecutor())

        def lose_answer(call, argument, url):
            wait_for(lambda: client.find(url=url))
            relay.is_losing = True
            answer = pool.submit(call, argument)
            wait_for(lambda: direct.find(url=url).records)
            relay.cut()
            return answer.result()

        for key in ["", "key"]:
            url = f"https://data.example.org/{key}"
            registration = titled(urls=[url], request_key=key)
            with self.refused("NODE_CONNECTION_FAILED", retryable=bool(key)):
                lose_answer(client.register, registration, url)
            [stored] = direct.find(url=url).records
        self.assertEqual(direct.register(registration).moid, stored.moid)

        url = "https://data.example.org/many"
        results = lose_answer(client.register_many, [titled(urls=[url]), titled(request_key="other")], url)
        self.assertEqual([result.retryable for result in results], [False, True])

    def test_a_failure_part_of_the_way_through_loses_no_receipt(self):
        node = self.start()
        client = self.connect(node)
        call = client._connection.call

        def call_and_kill(*arguments):
            answer = call(*arguments)
            node.kill()
            return answer

        with mock.patch.object(client._connection, "call", call_and_kill):
            results = client.register_many([titled()] + [titled(urls=["no URL"])] * 2000)
        self.assertEqual((len(results), results[0].outcome), (2001, "created"))
        told = [(results[place].code, results[place].retryable) for place in [999, 1000, 2000]]
        self.assertEqual(
            told, [("INVALID_RECORD", False), ("NODE_CONNECTION_FAILED", False), ("NODE_CONNECTION_FAILED", True)]
        )
        with self.refused("NODE_CONNECTION_FAILED", retryable=True):
            client.resolve(results[0].moid)
        node.start()
        wait_for(lambda: client.resolve(results[0].moid))

    def test_a_silent_node_meets_the_deadline(self):
        node = self.start()
        relay = self.relay(node)
        relay.is_losing = True
        with self.refused("NODE_CONNECTION_FAILED", retryable=True) as caught:
            self.connect(node, relay.url, timeout=0.2, language="zh").resolve(f"{ARC}.X")
        self.assertEqual(caught.exception.arguments["cause"][0].code, "SYSTEM_TIMED_OUT")
        self.assertIn("等待超时", str(caught.exception))

    def test_a_mirrors_answer_says_that_it_is_partial(self):
        root, province = self.start("--root"), self.start("--node", "CMA-AH")
        fingerprint = re.search(r"SHA256:\S+", root.run("node", "show"))[0]
        application = ["--fingerprint", fingerprint, "--file", CHECKOUT / "deploy/application.toml"]
        root.run("node", "approve", province.run("node", "apply", "--root", root.addresses["peer"], *application))
        moid = self.connect(province).register(titled(under="1.2.156.416.CMA-AH.D3")).moid
        client = self.connect(root)
        self.assertFalse(wait_for(lambda: client.resolve(moid)).partial)
        wait_for(lambda: moid in root.run("search", "气温"))
        province.kill()
        wait_for(lambda: client.resolve(moid).partial and client.resolve(moid).as_of)
        self.assertEqual(client.find(identifier=moid).unreachable, ["CMA-AH"])
        [miss] = client.resolve_many([f"{moid}.X"])
        self.assertEqual((miss.status, miss.retryable), ("UNAVAILABLE", True))

    def test_the_packages_own_codes_are_those_of_the_catalogue(self):
        catalogue = {}
        for file in (CHECKOUT / "proto/notices").glob("*.toml"):
            catalogue |= tomllib.loads(file.read_text("utf-8"))
        for code, texts in _errors._TEXTS.items():
            for text in texts:
                self.assertEqual(re.findall(r"{\w+", text), re.findall(r"{\w+", catalogue[code]["en"]), code)
