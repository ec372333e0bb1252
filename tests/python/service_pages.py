"""Works on the pages of services, nodes and reviews, without JavaScript.

service_pages.py STORY SITE TOKEN ...

With MOID_TEST_SCREENSHOTS set to a folder, it also saves the pages that it checks at both widths.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

from browser import DESKTOP, ENTER, PHONE, Browser
from console import sign_in


def fits(browser, name):
    for size in (PHONE, DESKTOP):
        browser.resize(size)
        assert not browser.overflows(), name
        if folder := os.environ.get("MOID_TEST_SCREENSHOTS"):
            Path(folder, f"{name}-{size[0]}.png").write_bytes(browser.screenshot())


def set_day(browser, selector, day):
    # The order in which a date is typed depends on the machine's locale.
    browser.run("document.querySelector(arguments[0]).value = arguments[1]", selector, day)


def apply(browser, site, token, product, last_day):
    browser.open(f"{site}/{product}?info")
    fits(browser, "product")
    sign_in(browser, browser.value("#apply", "href"), token)
    assert "地面逐小时观测" in browser.text("#chosen")
    browser.fill("[name=purpose]", "航班运行保障")
    browser.fill("#f-q", "雷达")
    browser.leave(lambda: browser.press(ENTER))
    assert "雷达拼图" in browser.text("#found") and "雷达基数据" not in browser.text()
    browser.click("#found input")
    fits(browser, "apply")
    set_day(browser, "[name=last_day]", "9027-12-31")
    browser.follow("#apply")
    assert "9027-12-31" in browser.text("#question") and browser.count("#chosen :checked") == 2
    set_day(browser, "[name=last_day]", last_day)
    browser.follow("#apply")
    assert browser.text("#status") == "待审批" and not browser.count("[value=approve]")
    browser.follow("[value=take-back]")
    assert browser.text("#status") == "已撤回" and "已撤回申请" in browser.text("#done")
    assert re.search(r"撤回申请 \d{4}-\d\d-\d\d.*AIRPORT", browser.text("#timeline"), re.DOTALL)
    return re.search(r"services/(\d+)", browser.address())[1]


def decide(browser, site, token, application, last_day):
    sign_in(browser, f"{site}/console/services/{application}", token)
    browser.follow("[value=approve]")
    assert browser.text("#status") == "待审批" and "超过 10 年" in browser.text("#question")
    browser.click("[name=confirmed]")
    browser.follow("[value=approve]")
    browser.click("#shorten summary")
    set_day(browser, "#shorten [name=last_day]", last_day)
    browser.follow("[value=shorten]")
    assert last_day in browser.text("#done")

    browser.click("#revoke summary")
    browser.fill("#revoke [name=reason]", "Test unit AIRPORT 欠费")
    browser.follow("[value=revoke]")
    assert browser.text("#status") == "服务有效" and "不公开的备注" in browser.text("#question")
    fits(browser, "revoke")
    browser.fill("#revoke [name=reason]", "合同终止")
    browser.fill("#revoke [name=note]", "Test unit AIRPORT 欠费")
    browser.follow("[value=revoke]")
    assert browser.text("#status") == "服务已撤销" and "欠费" in browser.text("#timeline")
    fits(browser, "revoked")
    return browser.text("#moid")


def certificate(browser, site, token, service, first_day):
    """Gives the number of pages."""
    sign_in(browser, f"{site}/console/services", token)
    browser.open(f"{site}/{service}?info")
    browser.follow("#certificate")
    pdf, picture = Path(browser.folder.name, "certificate.pdf"), Path(browser.folder.name, "first")
    pdf.write_bytes(browser.pdf())

    def output(*command):
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    first = "".join(output("pdftotext", "-l", "1", "-layout", pdf, "-").split())
    assert all(words in first for words in [service, "签发节点", f"本服务自{first_day}起生效"]), first
    output("pdftoppm", "-singlefile", "-r", "120", "-png", pdf, picture)
    assert output("zbarimg", "--quiet", "--raw", "--nodbus", f"{picture}.png").strip() == f"{site}/{service}"
    pages = re.search(r"Pages:\s+(\d+)", output("pdfinfo", pdf))[1]
    fits(browser, f"certificate-{pages}")
    if folder := os.environ.get("MOID_TEST_SCREENSHOTS"):
        Path(folder, f"certificate-{pages}.pdf").write_bytes(pdf.read_bytes())
    return pages


def nodes(browser, site, token):
    sign_in(browser, f"{site}/console/nodes", token)

    def lags():
        browser.follow("#again")
        return [browser.text(f"#mirrors tr:nth-child({row}) .lag") for row in (1, 2)]

    browser.wait("one lag to be unknown", lambda: lags() == ["未知", "0"])
    assert re.search(r"\d{4}-\d\d-\d\d \d\d:\d\d", browser.text("#drawn"))
    fits(browser, "nodes")


def reviews(browser, site, token):
    sign_in(browser, f"{site}/console/reviews", token)
    assert browser.count(".pick") == 50
    browser.click(".pick")
    browser.fill("[name=reason]", "缺少摘要")
    browser.follow("[value=send-back]")
    browser.click(".pick")
    browser.follow("[value=approve]")
    assert "1 条记录已通过复核" in browser.text("#done")
    browser.follow("[rel=next]")
    fits(browser, "reviews")
    browser.follow("[value=approve-all]")
    assert "58" in browser.text("#confirmation")
    browser.follow("#confirm")
    assert "58 条记录已通过复核" in browser.text("#done") and not browser.count(".pick")
    browser.follow("#rules")
    fits(browser, "rules")


if __name__ == "__main__":
    stories = {story.__name__: story for story in (apply, decide, certificate, nodes, reviews)}
    with Browser(scripts=False) as opened:
        print(stories[sys.argv[1]](opened, *sys.argv[2:]) or "")
