"""Uses the pages for everyone in Chromium, on a node with the scenarios' catalogue."""

import json
import re
import sys

from browser import DESKTOP, ENTER, PHONE, TAB, Browser

site, daily, service, token = sys.argv[1:]

# The controls that a screen reader could not name, and the texts whose contrast is under WCAG's 4.5 to 1.
UNNAMED = """return [...document.querySelectorAll("input:not([type=hidden]), select, textarea, img, a, button")]
    .filter(it => !(it.labels?.length || it.hasAttribute("alt") || it.textContent.trim())).map(it => it.outerHTML)"""
FAINT = """
const channels = colour => colour.match(/[\\d.]+/g).map(Number);
const linear = value => (value /= 255) <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4;
const light = ([r, g, b]) => 0.2126 * linear(r) + 0.7152 * linear(g) + 0.0722 * linear(b) + 0.05;
const ground = it => {
    const colour = channels(getComputedStyle(it).backgroundColor);
    return colour.length == 3 ? colour : ground(it.parentElement);
};
return [...document.body.querySelectorAll("*")]
    .filter(it => [...it.childNodes].some(node => node.nodeType == Node.TEXT_NODE && node.data.trim()))
    .filter(it => {
        const style = getComputedStyle(it);
        const ratio = light(channels(it.closest("svg") ? style.fill : style.color)) / light(ground(it));
        return Math.max(ratio, 1 / ratio) < 4.5;
    }).map(it => it.outerHTML)"""


def from_search_to_record(browser):
    browser.open(site)
    browser.fill("#q", "气温")
    browser.follow("main button")
    assert browser.text("#total") == "1 条记录"
    browser.follow(".hits a")
    assert (browser.text("h1"), browser.text("#moid")) == ("中国地面气温日值", daily)
    assert "138****0000" in browser.text("#metadata")
    assert browser.qr_code() == f"{site}/{daily}"
    assert json.loads(browser.download("#downloads a"))["moid"] == daily


def by_keyboard_alone(browser):
    browser.open(site)
    browser.press(TAB)
    assert browser.text(":focus") == "跳到正文"
    browser.press(ENTER + TAB)
    browser.leave(lambda: browser.press(f"moid:{daily.lower()}{ENTER}"))
    assert browser.address() == f"{site}/{daily}?info"


def copying(browser):
    browser.devtools("Browser.grantPermissions", permissions=["clipboardReadWrite", "clipboardSanitizedWrite"])
    browser.click("[data-copy=citation]")
    browser.wait("the copy", lambda: browser.text("[data-copy=citation]") == "已复制")
    assert browser.run("return navigator.clipboard.readText()").startswith("中国地面气温日值[DS/OL]. 中国气象局[")
    browser.click("#wcmp2-lacks summary")
    assert "核心数据" in browser.text("#wcmp2-lacks") and not browser.overflows()


def printing_a_certificate(browser):
    browser.open(f"{site}/{service}")
    assert (browser.text("#status h2"), browser.count("#certificate")) == ("服务有效", 0)
    browser.follow("#to-console")
    browser.fill("[name=token]", token)
    browser.follow("#sign-in")
    browser.follow("#certificate")
    assert browser.qr_code() == f"{site}/{service}"
    pages = re.findall(rb"/MediaBox \[0 0 (\d+)[\d.]* (\d+)", browser.pdf())
    assert [(abs(int(width) - 595) <= 1, abs(int(height) - 842) <= 1) for width, height in pages] == [(True, True)], (
        pages
    )
    assert service.encode() in browser.download("#der")


def every_page_fits_and_can_be_read(browser):
    arc = daily.rsplit(".", 1)[0]
    about = [f"{daily}?info", f"versions/{daily}", f"provenance/{daily}", service, f"certificate/{service}"]
    for path in ["", "search?class=D3", "browse", f"browse/{arc}", f"{arc}.NONE", f"{arc}..", *about]:
        browser.open(f"{site}/{path}")
        assert (browser.count("h1"), browser.run(UNNAMED), browser.run(FAINT)) == (1, [], []), path
        for size in [(320, 640), PHONE, DESKTOP]:
            browser.resize(size)
            assert not browser.overflows(), (path, size)


with Browser(scripts=False) as browser:
    from_search_to_record(browser)
    assert browser.count("[data-copy]") == browser.count("[data-copy][hidden]") > 0

with Browser() as browser:
    by_keyboard_alone(browser)
    copying(browser)
    printing_a_certificate(browser)
    every_page_fits_and_can_be_read(browser)
    browser.follow(".language")
    assert browser.text("h1") == "Certificate of a Data Service"
    every_page_fits_and_can_be_read(browser)
print("done")
