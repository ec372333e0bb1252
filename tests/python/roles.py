"""What each role may do in the console, as one table. Each person has one role, and works for NMIC.

roles.py SITE MOID_PROGRAM, with MOID_SERVER and an administrator's MOID_TOKEN in the environment.
"""

import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta

from browser import Browser
from people import accept

site, program = sys.argv[1:]
D3 = "1.2.156.416.CMA.D3"
ROLES = ["reader", "registrant", "approver", "system-administrator", "security-administrator", "auditor"]
TODAY = datetime.now(UTC).date()
PERIOD = {"first_day": str(TODAY), "last_day": str(TODAY + timedelta(days=90))}

# A page counts if it opens, and a form if the log grows. The words in braces stand for things of the person's own.
# fmt: off
TABLE = [
    # reader, registrant, approver, system, security, auditor
    ("xxxxx.", "/console/records/{own}", None),
    ("xxxxx.", "/{own_secret}?format=json", None),
    ("...x..", "/{secret}?info", None),
    (".x.x..", "/console/register", None),
    (".x.x..", "/console/uploads", None),
    ("...x..", "/console/nodes", None),
    ("....xx", "/console/people", None),
    ("....xx", "/console/erasures", None),
    (".....x", "/console/audit", None),
    (".....x", "/console/security", None),
    ("xxxxx.", "/console/services/new", {"products": "{own}", "user": "NMIC", "purpose": "研究", **PERIOD}),
    (".x.x..", "/console/register", {"do": "draft", "profile": "dc", "name": f"{D3}.OWN", "key": "{role}-1"}),
    ("...x..", "/console/register", {"do": "draft", "profile": "dc", "name": f"{D3}.ELSE", "key": "{role}-2"}),
    ("..x...", "/console/services/{application}", {"do": "approve"}),
    ("..x...", "/console/reviews", {"do": "approve-all", "prefix": "{draft}", "position": "{position}"}),
    (".x.xx.", "/console/grants", {"do": "grant", "arc": "{own}", "organisation": "NCC", "grantor": "NMIC"}),
    ("....x.", "/console/grants", {"do": "grant", "arc": "{own}", "organisation": "NCC", "grantor": "*"}),
    (".x.x..", "/console/records/{own}", {"do": "withdraw", "version": "1", "reason": "重复"}),
    ("...x..", "/console/organisations", {"code": "AH-MIC", "name": "安徽省气象信息中心"}),
    ("...x..", "/console/review-rules", {"do": "require", "arc": f"{D3}.MORE"}),
    ("....x.", "/console/erasures", {"moid": "{own}", "element": "title", "reason": "申请 1"}),
    ("....x.", "/console/tokens", {"do": "create", "organisation": "NMIC"}),
    ("....x.", "/console/people", {"name": "新同事", "organisation": "NMIC", "reader": "yes"}),
]
# fmt: on

SEND = """
const [address, fields] = arguments, csrf = document.querySelector("[name=csrf]").value;
const form = fields && {method: "POST", body: new URLSearchParams({...fields, csrf, confirmed: "yes"})};
return fetch(address, form ?? {}).then(answer => answer.status);"""


def moid(*arguments, token=None):
    more = ["--token-file", "/dev/stdin"] if token else []
    done = subprocess.run([program, *arguments, *more], input=token, check=False, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def position():
    return json.loads(moid("node", "status", "--json"))["position"]


def things_of(role, token):
    own = moid("register", "--moid", f"{D3}.OWN.{role}", "--title=气温", "--level=internal", token=token)
    terms = ["--user=NCC", "--purpose=研究", "--from", PERIOD["first_day"], "--until", PERIOD["last_day"]]
    application = moid("service", "apply", "--product", own, *terms)
    draft = moid("register", "--moid", f"{D3}.OWN.REVIEWED.{role}", "--title=降水", token=token)
    return {"role": role, "own": own, "application": application, "draft": draft, "position": position()}


def may(browser, path, fields, things):
    before = position()
    fields = fields and {name: value.format(**things) for name, value in fields.items()}
    status = browser.run(SEND, site + path.format(**things), fields)
    assert status < 500
    return position() > before if fields else status == 200


for code in ["NMIC", "NCC"]:
    moid("org", "add", code, "--name", code)
writer = moid("token", "create", "--org=NMIC", "--write", D3)
secret = moid("register", "--moid", f"{D3}.SECRET", "--level=secret")
own_secret = moid("register", "--moid", f"{D3}.OWN.SECRET", "--level=secret", token=writer)
moid("review", "require", f"{D3}.OWN.REVIEWED")
found = [""] * len(TABLE)
with Browser() as browser:
    for role in ROLES:
        prefix = ["--write", f"{D3}.OWN"] if role == "registrant" else []
        accept(browser, moid("user", "add", role, "--org=NMIC", "--role", role, *prefix))
        things = {**things_of(role, writer), "secret": secret, "own_secret": own_secret}

        # No page that the console leads to refuses the person.
        offered, opened = {f"{site}/console"}, set()
        while offered - opened:
            opened.add(page := (offered - opened).pop())
            browser.open(page)
            assert browser.run("return performance.getEntriesByType('navigation')[0].responseStatus") == 200, (
                role,
                page,
            )
            offered |= set(
                browser.run(
                    "return [...document.querySelectorAll('.console-bar a, .console-pages a')].map(it => it.href)"
                )
            )

        for row, (_, path, fields) in enumerate(TABLE):
            allowed = may(browser, path, fields, things)
            found[row] += "x" if allowed else "."
            if fields is None and "{" not in path:
                assert (site + path in offered) == allowed, (role, path)

wrong = [
    (expected, got, path, fields) for (expected, path, fields), got in zip(TABLE, found, strict=True) if expected != got
]
assert not wrong, wrong
