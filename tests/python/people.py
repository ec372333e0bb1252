"""People in the console. oathtool referees the second factor, and zbarimg its QR code.

people.py STORY SITE LINK, where LINK is the one that the node's first start printed.
"""

import subprocess
import sys
import time
from urllib.parse import parse_qs, unquote, urlsplit

from browser import ENTER, PHONE, Browser

PASSWORD = "合肥上空有三朵积雨云"


def accept(browser, link, name=None):
    browser.open(link)
    if name:
        browser.fill("[name=name]", name)
    browser.fill("[name=new_password]", PASSWORD)
    browser.fill("[name=new_password_again]", PASSWORD)
    browser.follow("#accept")


def enter(browser, name, code=""):
    browser.fill("[name=name]", name)
    browser.fill("[name=password]", PASSWORD)
    browser.fill("[name=code]", code)
    browser.leave(lambda: browser.press(ENTER))


def invite(browser, site, name, roles, organisation=None, prefixes=""):
    """Gives the link."""
    browser.open(f"{site}/console/people")
    browser.follow("#invite")
    browser.fill("[name=name]", name)
    if organisation:
        browser.fill("[name=organisation]", organisation)
    for role in {"reader"} ^ set(roles):
        browser.click(f"[name={role}]")
    browser.fill("[name=prefixes]", prefixes)
    browser.follow("#add")
    return browser.text("#secret")


def reload(browser):
    browser.leave(lambda: browser.call("POST", "/refresh"))


def oathtool(key, at):
    command = ["oathtool", "--totp", "--base32", "--now", f"@{at}", key]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


def enrol(browser, name):
    """Gives the key, a time whose code has not been used, and the recovery codes."""
    scanned = urlsplit(browser.qr_code())
    key = parse_qs(scanned.query)["secret"][0]
    assert (scanned.scheme, scanned.netloc, unquote(scanned.path)) == ("otpauth", "totp", f"/MOID-CMA:{name}")
    assert browser.text("#key").replace(" ", "") == key
    browser.fill("[name=code]", oathtool(key, int(time.time()) - 300))
    browser.follow("#confirm")
    assert "验证码不正确" in browser.text("#refusal")
    now = int(time.time())
    browser.fill("[name=code]", oathtool(key, now))
    browser.follow("#confirm")
    codes = browser.text("#codes").split()
    browser.follow("#go-on")
    assert browser.text("#account") == name
    return key, now + 30, codes


def second_factor(site, link):
    """On a node that requires it. The invited person has a telephone's screen, and no scripts."""
    with Browser() as first, Browser(scripts=False) as second:
        accept(first, link, "管理员甲")
        enrol(first, "管理员甲")
        link = invite(first, site, "注册员乙", ["registrant"], prefixes="1.2.156.416.CMA.D3")
        reload(first)
        assert "没有重复执行" in first.text("#done") and first.text("#status") == "待设置密码"

        second.resize(PHONE)
        accept(second, link)
        assert not second.overflows()
        key, later, codes = enrol(second, "注册员乙")
        for code, refusal in [("", "还需要填写"), (oathtool(key, later + 300), "不正确"), (oathtool(key, later), None)]:
            if second.count("#sign-out"):
                second.follow("#sign-out")
            enter(second, "注册员乙", code)
            assert refusal in second.text("#refusal") if refusal else second.count("#account") == 1, second.text()
        second.follow("#sign-out")
        enter(second, "注册员乙", codes[0])
        second.follow("#account")
        assert second.text("#second-factor").endswith("7") and not second.overflows()
        second.open(link)
        assert "已被使用" in second.text("#refusal")

        reload(first)
        first.click("#disable summary")
        first.follow("[value=disable]")
        assert "已停用注册员乙的账户" in first.text("#done")
        second.open(f"{site}/console/account")
        assert "登录已失效" in second.text("#refusal")


def session(site, link):
    """Over TLS, the node's own or a proxy's."""
    with Browser(any_certificate=True) as browser:
        accept(browser, link, "管理员甲")
        cookie = browser.call("GET", "/cookie/moid_session_CMA")
        assert (cookie["secure"], cookie["httpOnly"], cookie["sameSite"]) == (True, True, "Lax"), cookie
        assert browser.run("return document.cookie") == ""

        # A reload issues no second token.
        browser.open(f"{site}/console/tokens")
        fill_in_a_token(browser, "第一个")
        browser.follow("[value=create]")
        assert browser.text("#secret").startswith("moid_")
        reload(browser)
        assert (browser.count("#secret"), browser.count("#issued"), browser.text("#total")) == (0, 1, "共 2 条")

        # The session ends in another window while a form is open here.
        fill_in_a_token(browser, "第二个 <&\"'>")
        here = browser.call("GET", "/window")
        browser.call("POST", "/window", {"handle": browser.call("POST", "/window/new")["handle"]})
        browser.open(f"{site}/console")
        browser.follow("#sign-out")
        browser.call("POST", "/cookie", {"cookie": cookie})
        browser.open(f"{site}/console/people")
        assert "登录已结束" in browser.text("#refusal")
        browser.call("POST", "/window", {"handle": here})
        browser.follow("[value=create]")
        assert "已保留" in browser.text("#kept")
        enter(browser, "管理员甲")
        browser.follow("#send")
        assert browser.count("#secret") == 1 and "第二个 <&\"'>" in browser.text("tbody")

        browser.open(f"{site}/console/security?kind=signed-in")
        assert browser.text("tbody").count("127.0.0.1") == 2


def fill_in_a_token(browser, label):
    browser.click("#new")
    browser.fill("[name=organisation]", "CMA")
    browser.fill("[name=label]", label)


if __name__ == "__main__":
    {"second-factor": second_factor, "session": session}[sys.argv[1]](*sys.argv[2:])
