"""Adds files to a record in the console, and finds it by them. Python's hashlib checks the browser's digests.

finding.py SITE TOKEN MOID [BYTES_OF_THE_LARGE_FILE]
"""

import hashlib
import random
import sys
from pathlib import Path

from browser import PHONE, Browser
from console import sign_in

PIECE = 4 << 20
# Around the ends of a block, of its room for the length, and of a piece.
SIZES = [0, 1, 55, 56, 63, 64, 65, PIECE - 1, PIECE, PIECE + 1, 2 * PIECE]
# Its length in bits does not fit in 32.
LARGE = (512 << 20) + 3
# A page on plain HTTP has no crypto.subtle, unless its host is a loopback one, as here.
AS_ON_PLAIN_HTTP = "delete Crypto.prototype.subtle"


def sha256(file):
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def as_staff(site, token, moid, large_bytes):
    with Browser() as browser:
        browser.devtools("Page.addScriptToEvaluateOnNewDocument", source=AS_ON_PLAIN_HTTP)
        files = [Path(browser.folder.name, f"观测 {size}.nc") for size in SIZES]
        for file, size in zip(files, SIZES, strict=True):
            file.write_bytes(random.Random(size).randbytes(size))
        sign_in(browser, f"{site}/console/edit/{moid}", token)
        assert browser.run("return crypto.subtle === undefined")
        browser.click("#part-files summary")
        browser.fill("#hashed", "\n".join(map(str, files)))
        lines = [f"{sha256(file)} {file.stat().st_size} {file.name}" for file in files]
        browser.wait("the digests", lambda: browser.value("#f-files").count("\n") == len(files) - 1)
        assert browser.value("#f-files").splitlines() == lines
        browser.follow("#save")

        browser.open(f"{site}/console/find")
        assert "文件不会上传" in browser.text("main")
        browser.leave(lambda: browser.fill("#hashed", str(files[-2])))
        assert browser.address() == f"{site}/console/find?sha256={sha256(files[-2])}"
        assert "逐小时观测" in browser.text("#found") and files[-2].name in browser.text("#found")
        browser.resize(PHONE)
        assert not browser.overflows()
        browser.follow("#found h3 a")
        assert sha256(files[0]) in browser.text("#own-files") and not browser.overflows()

        large = Path(browser.folder.name, "large.nc")
        with large.open("wb") as content:
            content.seek(large_bytes - 3)
            content.write(b"end")
        browser.open(f"{site}/console/find")
        browser.fill("#hashed", str(large))
        browser.wait("progress", lambda: 0 < browser.value("progress") < 1 and "%" in browser.text("#hashing-progress"))
        browser.wait("the answer", lambda: browser.count("#found"))
        assert browser.value("#sha256") == sha256(large) and "没有与之完全相符的" in browser.text("#found")


def as_visitor(site):
    """The record is internal, so its file names nothing."""
    with Browser(language="en") as browser:
        file = Path(browser.folder.name, "empty.nc")
        file.touch()
        browser.open(f"{site}/find")
        assert "No file is uploaded" in browser.text("main")
        browser.leave(lambda: browser.fill("#hashed", str(file)))
        assert browser.value("#sha256") == sha256(file) and "No record that you may see" in browser.text("#found")


if __name__ == "__main__":
    as_staff(*sys.argv[1:4], int(sys.argv[4]) if len(sys.argv) > 4 else LARGE)
    as_visitor(sys.argv[1])
    print("done")
