"""Works with the console's lists, grants and organisations as node staff do, without JavaScript.

lists.py lists SITE OWNER_TOKEN
lists.py grants SITE ADMINISTRATOR_TOKEN OWNER_TOKEN PRODUCT
lists.py organisations SITE ADMINISTRATOR_TOKEN
"""

import io
import sys
import zipfile

from browser import ENTER, PHONE, Browser
from console import sign_in


def search(browser, words):
    browser.fill("[name=q]", words)
    browser.leave(lambda: browser.press(ENTER))


def lists(site, token):
    with Browser(scripts=False) as browser:
        sign_in(browser, f"{site}/console", token)
        assert "待审批" in browser.text("#waiting-applications")
        browser.follow("#waiting-provided-ending")
        assert browser.text("#total") == "共 1 条"
        assert all(words in browser.text("tbody") for words in ("机场预报", "Test unit AIRPORT", "服务有效"))
        browser.follow("#clear")
        assert browser.text("#total") == "共 2 条"

        browser.open(f"{site}/console/records")
        assert browser.text("#page") == "第 1 页，共 3 页"
        search(browser, "气温")
        assert browser.text("#total") == "共 60 条" and browser.text("tbody a") == "气温118号"
        browser.follow("[rel=last]")
        assert browser.count("tbody tr") == 10
        browser.resize(PHONE)
        browser.follow("[rel=prev]")
        browser.follow("[aria-sort] a")
        assert browser.text("tbody a") == "气温0号" and browser.value("[name=q]") == "气温"
        with zipfile.ZipFile(io.BytesIO(browser.download("#export"))) as workbook:
            sheet = workbook.read("xl/worksheets/sheet1.xml").decode()
        assert sheet.count("<row ") == 61 and "注册日期" in sheet and "降水" not in sheet

        for page in ("", "/records", "/services", "/tokens", "/grants", "/organisations"):
            browser.open(f"{site}/console{page}")
            assert not browser.overflows(), page


def grants(site, administrator, owner, product):
    def grant(arc, organisation):
        if not browser.count("details[open] #grant"):
            browser.click("#new")
        browser.fill("#grant [name=arc]", arc)
        browser.fill("#grant [name=organisation]", organisation)
        browser.follow("[value=grant]")

    with Browser(scripts=False) as browser:
        sign_in(browser, f"{site}/console/grants", administrator)
        grant(f"{product}X", "CMA-HA/NCC")
        assert "请核对是否写错" in browser.text("#doubts") and "不知道有节点" in browser.text("#doubts")
        browser.follow("#cancel")
        assert browser.value("#grant [name=arc]") == f"{product}X" and browser.text("#total") == "共 1 条"
        grant(product, "NCC")
        assert "全部记录" in browser.text("#done") and browser.text("#total") == "共 2 条"

        browser.follow("tbody tr:first-child a")
        assert "仍持有" in browser.text("#doubts")
        browser.follow("#confirm")
        assert "NMIC 的记录" in browser.text("#warnings") and browser.text("#total") == "共 1 条"
        grant(product, "NCC")
        browser.follow("#sign-out")

        browser.resize(PHONE)
        sign_in(browser, f"{site}/console/grants", owner)
        browser.follow("tbody a")
        assert not browser.overflows()
        browser.follow("#confirm")
        assert "只有安全管理员能收回" in browser.text("#warnings") and browser.text("#total") == "共 0 条"


def organisations(site, token):
    with Browser(scripts=False) as browser:
        sign_in(browser, f"{site}/console/tokens", token)
        search(browser, "NMIC")
        browser.follow("tbody a")
        assert browser.text("h1") == "吊销此令牌？"
        browser.follow("#confirm")
        assert "已吊销" in browser.text("#done")

        browser.open(f"{site}/console/organisations")
        browser.click("#new")
        browser.fill("[name=code]", "NCC")
        browser.fill("[name=name]", "国家气候中心")
        browser.follow("#save")
        assert "已属于" in browser.text("#refusal") and browser.value("[name=name]") == "国家气候中心"
        browser.follow("#organisation-NCC a")
        browser.fill("[name=name]", "国家气候中心")
        browser.follow("[value=rename]")
        assert "更名为“国家气候中心”" in browser.text("#done")

        browser.follow("#organisation-NMIC a")
        browser.follow("[value=retire]")
        assert "请先移交记录" in browser.text("#refusal")
        browser.fill("[name=into]", "NCC")
        browser.follow("[value=merge]")
        assert "1 条记录" in browser.text("#effects")
        browser.follow("#confirm")
        assert "并入国家气候中心" in browser.text("#organisation-NMIC")

        browser.follow("#organisation-AIRPORT a")
        browser.follow("[value=retire]")
        browser.follow("#confirm")
        assert "已停用" in browser.text("#organisation-AIRPORT")


if __name__ == "__main__":
    {"lists": lists, "grants": grants, "organisations": organisations}[sys.argv[1]](*sys.argv[2:])
