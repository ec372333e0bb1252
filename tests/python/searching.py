"""Searches as a researcher would: by Chinese words, area and period, with a mistake, and on a phone.

searching.py SITE
"""

import sys

from browser import PHONE, Browser


def texts(browser, selector):
    return browser.run("return [...document.querySelectorAll(arguments[0])].map(it => it.textContent)", selector)


def search(site):
    with Browser() as browser:
        browser.open(f"{site}/search")
        browser.fill("#q", "中國氣溫")
        browser.follow("form[role=search] button")
        assert texts(browser, ".hits h3 a") == ["中国气温", "中国地面气温日值", "<b>中国</b>近海"]
        assert texts(browser, ".hits h3 mark") == ["中国气温", "中国", "气温", "中国"]
        assert "主题：海面气温" in browser.text(".hits li:last-child") and not browser.count(".hits b")

        for name, value in {"west": "170", "east": "190", "south": "50", "north": "10", "start": "2001/2/3"}.items():
            browser.fill(f"#{name}", value)
        browser.follow("#reach button")
        assert "南界不得在北界以北" in browser.text("[role=alert]") and browser.value("#south") == "50"
        browser.fill("#south", "-10")
        browser.follow("#reach button")
        assert texts(browser, ".hits h3 a") == ["<b>中国</b>近海"] and browser.value("#q") == "中國氣溫"
        assert "区域 170,-10,190,10" in browser.text("#chosen") and "2001-2-3 至 不限" in browser.text("#chosen")
        browser.resize(PHONE)
        assert not browser.overflows()
        browser.follow("#chosen a")
        assert "bbox" not in browser.address() and len(texts(browser, ".hits h3 a")) == 2

        browser.open(f"{site}/search?q=中国&year=2001")
        assert "已被忽略：year" in browser.text("#ignored")


if __name__ == "__main__":
    search(sys.argv[1])
    print("done")
