"""A watch across failures, and its end."""

import json
import logging
import queue
import threading

from nodes import ARC, Case, titled, wait_for

from moid_client import Error


def reading(changes):
    """Reads in a thread, so that a test can wait with a limit. The end gives `None`, or the exception."""
    read = queue.Queue()

    def read_all():
        try:
            for change in changes:
                read.put(change)
            read.put(None)
        except Error as error:
            read.put(error)

    threading.Thread(target=read_all, daemon=True).start()
    return lambda: read.get(timeout=60)


class Watching(Case):
    def test_a_watch_outlasts_restarts_and_misses_nothing(self):
        node = self.start()
        warnings = self.enterContext(self.assertLogs("moid_client", logging.WARNING)).records
        self.connect(node).register(titled("before"))
        watcher = self.connect(node, token=None)
        changes = watcher.watch(ARC)
        first = self.connect(node).register(titled()).moid
        take = reading(changes)
        start, shown = take(), take()
        self.assertEqual((start.record, shown.record.moid), (None, first))

        for count, stop in enumerate([node.process.terminate, node.kill]):
            stop()
            node.process.wait()
            wait_for(lambda count=count: len(warnings) > count)
            # The write goes to another port, so that the watch is sure to be down meanwhile.
            address, node.addresses["grpc"] = node.addresses["grpc"], "127.0.0.1:0"
            node.start()
            missed = self.connect(node).register(titled()).moid
            node.kill()
            node.addresses["grpc"] = address
            node.start()
            self.assertEqual(take().record.moid, missed)

        node.run("update", first, "--level", "secret")
        retraction = take()
        self.assertEqual((retraction.record, retraction.retracts), (None, [shown.position]))
        watcher.close()
        self.assertIsNone(take())

        again = reading(self.connect(node).watch(ARC, after=start.position))
        self.assertEqual([again().position for _ in range(2)], [start.position, shown.position])

    def test_a_cache_that_a_list_seeded_loses_a_record_that_is_hidden(self):
        node = self.start()
        moids = [receipt.moid for receipt in self.connect(node).register_many([titled()] * 1_001)]
        stranger = self.connect(node, token=None)
        listing = stranger.list_records(ARC)
        self.assertCountEqual([record.moid for record in listing.records.values()], moids)
        node.run("update", moids[0], "--level", "secret")
        take = reading(stranger.watch(ARC, after=listing.position, epoch=listing.epoch))
        self.assertEqual(take().position, listing.position)
        self.assertEqual([listing.records[position].moid for position in take().retracts], moids[:1])
        with self.refused("WATCH_OF_OTHER_EPOCH"):
            stranger.watch(ARC, after=listing.position, epoch=listing.epoch + 1)

    def test_a_watch_raises_what_waiting_cannot_mend(self):
        node = self.start()
        client = self.connect(node)
        with self.refused("WATCH_BEYOND_LOG"):
            client.watch(ARC, after=10**9)
        token = json.loads(node.run("token", "create", "--org", "CMA", "--json"))
        take = reading(self.connect(node, token=token["secret"]).watch(ARC))
        take()
        node.run("token", "revoke", str(token["id"]))
        error = take()
        self.assertIsInstance(error, Error)
        self.assertEqual(error.status, "UNAUTHENTICATED")
        node.kill()
        with self.refused("NODE_CONNECTION_FAILED", retryable=True):
            client.watch(ARC)
