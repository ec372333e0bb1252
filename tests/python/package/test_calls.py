"""Each call against a healthy node, used well and with mistakes."""

import contextlib
import hashlib
import json
import os
import pickle
import re
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta, timezone
from importlib import metadata
from unittest import mock

from google.protobuf import descriptor_pool
from nodes import ARC, CHECKOUT, Case, titled

from moid_client import Delivery, Error, File, Registration, Text

FILE = File(name="00.csv", size=3, sha256=hashlib.sha256(b"abc").hexdigest())


class Calls(Case):
    def setUp(self):
        self.node = self.start()
        self.client = self.connect(self.node)

    def test_a_record_reads_back_as_the_command_line_shows_it(self):
        source = self.client.register(titled()).moid
        elements = {
            "title": ["气温", Text("Temperature", "en")],
            "subject": ["地面"],
            "contact": [{"phone": ["13800000000"]}],
        }
        whole = Registration(
            moid=f"{ARC}.DAY",
            metadata=elements,
            urls=["https://data.example.org/day/"],
            overrides={"subject": "owner"},
            relations={"derived_from": [source]},
            files=[FILE],
            passthrough=True,
        )
        receipt = self.client.register(whole)
        self.assertEqual((receipt.moid, receipt.version, receipt.outcome), (whole.moid, 1, "created"))
        record = self.client.resolve(whole.moid.lower())
        for name in ["moid", "metadata", "urls", "relations", "files", "passthrough"]:
            self.assertEqual(getattr(record, name), getattr(whole, name))
        shown = json.loads(self.node.run("resolve", whole.moid, "--json"))
        for name in ["oid", "state", "version", "level", "owner", "profile"]:
            self.assertEqual(getattr(record, name), shown[name])
        self.assertLess(abs(record.created - datetime.now(UTC)), timedelta(hours=1))

        stranger = self.connect(self.node, token=None)
        public = stranger.resolve(whole.moid)
        self.assertEqual(public.metadata["contact"], [{"phone": ["138****0000"]}])
        self.assertEqual(sorted(public.redacted), ["contact.phone", "subject"])
        for key in [{"identifier": whole.moid}, {"url": whole.urls[0]}, {"sha256": FILE.sha256}]:
            self.assertEqual([it.moid for it in stranger.find(**key).records], [whole.moid])
        self.assertEqual(stranger.find(identifier="10.1234/none").records, [])

        self.assertEqual(self.client.register(replace(whole, level="top-secret", update_existing=True)).version, 2)
        self.assertEqual(self.client.resolve(whole.moid).level, "top-secret")
        self.assertEqual(self.client.resolve(whole.moid, version=1).version, 1)
        with self.refused("NOT_FOUND"):
            stranger.resolve(whole.moid)
        self.assertEqual(self.client.resolve(self.client.register(titled(reserve=True)).moid).state, "reserved")
        self.assertTrue(stranger.resolve(self.client.register(titled(level="internal")).moid).stub)
        self.node.run("withdraw", source, "--reason", "有误")
        tombstone = stranger.resolve(source)
        self.assertEqual((tombstone.state, tombstone.reason), ("withdrawn", "有误"))

    def test_errors_and_warnings_have_codes_in_both_languages(self):
        parent = self.client.register(titled()).moid
        for language, words in [("en", "was not found"), ("zh_CN.UTF-8", "未找到")]:
            client = self.connect(self.node, language=language)
            with self.refused("NOT_FOUND") as caught:
                client.resolve(f"{parent}.X")
            for error in [pickle.loads(pickle.dumps(caught.exception)), *client.resolve_many([f"{parent}.X"])]:
                self.assertEqual((error.code, error.status, error.retryable), ("NOT_FOUND", "NOT_FOUND", False))
                self.assertEqual(error.arguments, {"name": f"{parent}.X", "nearest": parent})
                self.assertIn(words, str(error))
            [warning] = client.register(titled(moid=f"{ARC}.A_{language[:2]}")).warnings
            self.assertNotEqual(warning.code, "UNCODED")
            self.assertEqual(warning.text.isascii(), language == "en")
        with self.refused("ALREADY_REGISTERED"):
            self.client.register(titled("other", moid=parent, request_key="k"))
        with self.refused("INVALID_RECORD") as caught:
            self.client.register(Registration(under=ARC, metadata={"title": Text("气温", "no tag!")}))
        self.assertEqual([fault.arguments["element"] for fault in caught.exception.arguments["faults"]], ["title"])
        # So many faults leave the trailers no room for the whole notice.
        with self.refused("INVALID_RECORD"):
            self.client.register(titled(urls=[f"nothing:{n}{'x' * 200}" for n in range(100)]))
        with self.assertRaises(Error) as caught:
            self.connect(self.node, token="wrong").resolve(parent)
        self.assertEqual((caught.exception.status, caught.exception.retryable), ("UNAUTHENTICATED", False))

    def test_a_wrong_argument_writes_nothing(self):
        good = titled(moid=f"{ARC}.GOOD")
        wrong = [
            titled(level="secrte"),
            titled(level=""),
            titled(2026),
            titled(moid=f"{ARC}.A", under=ARC),
            titled(files=[replace(FILE, sha256="abc")]),
        ]
        for registration in wrong:
            with self.assertRaises((ValueError, TypeError)):
                self.client.register_many([good] * 1001 + [registration])
        with self.refused("NOT_FOUND"):
            self.client.resolve(good.moid)
        self.assertRaises(TypeError, self.client.resolve_many, good.moid)
        self.assertRaises(ValueError, self.client.find)
        self.assertRaises(ValueError, self.client.find, identifier="a", url="b")
        self.assertRaises(ValueError, self.client.deliver, [Delivery(service=ARC, time=datetime.now(), file=FILE)])

    def test_batches_may_pass_the_limit_of_a_request(self):
        names = [f"{ARC}.N{n}" for n in range(10_001)]
        registrations = [titled(moid=name, urls=["no URL"] if n % 100 else []) for n, name in enumerate(names)]
        for results, code in [
            (self.client.register_many(iter(registrations)), "INVALID_RECORD"),
            (self.client.resolve_many(iter(names)), "NOT_FOUND"),
        ]:
            told = [result.code if isinstance(result, Error) else result.moid for result in results]
            self.assertTrue(told == [code if n % 100 else name for n, name in enumerate(names)], told[:3])
        self.assertEqual((self.client.register_many([]), self.client.resolve_many([])), ([], []))

    def test_requests_and_answers_may_be_large(self):
        large = Registration(under=ARC, metadata={"title": "大", "notes": "." * 1_000_000})
        huge = replace(large, metadata={"title": "." * (17 << 20)})
        refusal, *receipts = self.client.register_many([huge] + [large] * 17)
        self.assertFalse(refusal.retryable, refusal)
        self.assertEqual([receipt.outcome for receipt in receipts], ["created"] * 17)
        names = [receipt.moid for receipt in receipts] * 4
        records = self.client.resolve_many(names)
        self.assertEqual([(it.moid, len(it.metadata["notes"][0])) for it in records], [(it, 10**6) for it in names])

    def test_a_gateway_checks_and_delivers(self):
        service, product = self.node.serve_airport()
        self.node.run("org", "add", "PORTAL", "--name", "门户")
        self.node.run("gateway", "add", "PORTAL")
        gateway = self.connect(self.node, token=self.node.run("token", "create", "--org", "PORTAL"), language="zh")
        yes = gateway.check(service, product, user="CMA/AIRPORT")
        self.assertEqual(
            (bool(yes), yes.reason, yes.status, yes.last_day), (True, None, "in-force", date(2099, 12, 31))
        )
        self.assertTrue(gateway.check(service, product, user=None))
        for user, code in [("CMA/PORTAL", "SERVICE_OF_OTHER_USER"), ("", "NOT_AN_ORGANISATION_CODE")]:
            no = gateway.check(service, product, user=user)
            self.assertEqual((bool(no), no.reason.code, no.reason.text.isascii()), (False, code, False))

        then = datetime(2026, 6, 30, 8, 0, 0, 250_000, timezone(timedelta(hours=8)))
        first = Delivery(service=service, product=product, time=then, file=FILE)
        others = [replace(first, file=replace(FILE, sha256=f"{n:064x}")) for n in range(1000)]
        early = replace(first, time=then.replace(year=2020))
        *numbers, refusal = gateway.deliver([first, *others, early])
        self.assertEqual((len(set(numbers)), refusal.code, refusal.retryable), (1001, "DELIVERY_OUTSIDE_PERIOD", False))
        self.assertEqual(gateway.deliver([first]), numbers[:1])
        recorded = replace(first, number=numbers[0], gateway="CMA/PORTAL", user="CMA/AIRPORT")
        self.assertEqual(self.client.find(sha256=FILE.sha256).deliveries, [recorded])

    def test_the_examples_of_the_manual_run(self):
        service, product = self.node.serve_airport()
        examples = re.findall(r"```python\n(.*?)```", (CHECKOUT / "docs/python.md").read_text("utf-8"), re.DOTALL)
        names = {"service": service, "product": product}
        self.enterContext(mock.patch.dict(os.environ, MOID_SERVER=self.node.url, MOID_TOKEN=self.node.token))
        self.enterContext(contextlib.chdir(self.node.folder))
        (self.node.folder / FILE.name).write_text("abc")
        with contextlib.redirect_stdout(None):
            exec("\n".join(examples), names)  # noqa: S102
        names["client"].close()
        self.assertEqual([it.file for it in self.client.find(sha256=FILE.sha256).deliveries], [FILE])
        self.assertIn(names["moid"], [record.moid for record in names["cache"].values()])

    def test_the_package_takes_no_name_of_anothers(self):
        folders = {file.parts[0] for file in metadata.files("moid-client") if "dist-info" not in file.parts[0]}
        self.assertEqual(folders, {"moid_client"})
        self.assertRaises(KeyError, descriptor_pool.Default().FindMessageTypeByName, "moid.v1.Record")
