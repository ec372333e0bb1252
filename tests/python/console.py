"""Works in the console as node staff do. Each story prints the MOID that it made.

console.py upload SITE TOKEN
console.py service SITE USER_TOKEN OWNER_TOKEN PRODUCT LAST_DAY
"""

import csv
import io
import re
import sys
import zipfile
from pathlib import Path

from browser import ENTER, PHONE, Browser


def sign_in(browser, page, token):
    browser.open(page)
    browser.fill("[name=token]", token)
    browser.leave(lambda: browser.press(ENTER))
    assert browser.address() == page, browser.text()


def upload(site, token):
    """Without JavaScript."""
    rows = [
        "名称,网址,值班电话",
        f"安徽省地面气温日值,{site}/healthz,13800000000",
        "安徽省降水量小时值,不是网址,13800000001",
        *(f"自动站{number}号逐小时观测,," for number in range(3000)),
    ]
    with Browser(scripts=False) as browser:
        file = Path(browser.folder.name, "地面资料.csv")
        file.write_bytes("\r\n".join(rows).encode("gbk"))
        sign_in(browser, f"{site}/console/uploads", token)
        browser.fill("[name=under]", "1.2.156.416.CMA.D3.SURF")
        browser.fill("[name=file]", str(file))
        browser.follow("#upload")
        browser.wait("the check", lambda: browser.count("#checked") and browser.is_loaded())
        assert browser.text("h1") == "地面资料.csv"
        assert "安徽省降水量小时值" in browser.text("#faults") and "方案之外" in browser.text("#mapping")

        browser.click("[name='map.2'] [value='contact.phone']")
        browser.follow("[value=check]")
        browser.wait("the check", lambda: browser.count("#checked") and browser.is_loaded())
        assert "方案之外" not in browser.text("#mapping")
        browser.follow("[value=confirm]")
        browser.wait("the import", lambda: browser.count("#finished") and browser.is_loaded())

        result = list(csv.DictReader(io.StringIO(browser.download("#result").decode("utf-8-sig"))))
        assert result[0]["值班电话"] == "13800000000"
        assert [row["导入结果"] for row in result] == ["已新建", "有错误", *["已新建"] * 3000]
        moid = result[0]["MOID"]
        with zipfile.ZipFile(io.BytesIO(browser.download("#result-lines"))) as workbook:
            assert any(moid.encode() in workbook.read(name) for name in workbook.namelist())

        # Enter saves, and does not press one of the buttons that add a value.
        browser.open(f"{site}/console/edit/{moid}")
        browser.follow("[name=add][value=title]")
        browser.leave(lambda: browser.press("Daily temperature" + ENTER))
        assert browser.count("#done") and "Daily temperature" in browser.text("#preview")

        browser.follow("#sign-out")
        assert browser.count("[name=token]")
        browser.open(f"{site}/{moid}")
        assert browser.address() == f"{site}/healthz"
    return moid


def service(site, user, owner, product, last_day):
    with Browser() as browser:
        browser.resize(PHONE)
        sign_in(browser, f"{site}/console/services", user)
        assert browser.run("return document.cookie") == ""
        browser.follow("#new")
        browser.fill("[name=products]", product)
        browser.fill("[name=purpose]", "航班运行保障")
        # The order in which a date is typed depends on the machine's locale.
        browser.run("document.querySelector('[name=last_day]').value = arguments[0]", last_day)
        assert not browser.overflows()
        browser.follow("#apply")
        assert browser.text("#status") == "待审批" and not browser.count("[value=approve]")
        application = browser.address().split("?")[0]
        browser.follow("#sign-out")

        sign_in(browser, f"{site}/console/services?status=waiting", owner)
        browser.follow("tbody a")
        browser.follow("[value=approve]")
        assert browser.text("#status") == "服务有效" and not browser.overflows()
        moid = browser.text("#moid")
        browser.follow("#sign-out")

        sign_in(browser, application, user)
        browser.follow("#certificate")
        assert moid in browser.text(".sheet") and last_day in browser.text(".sheet")
        assert browser.qr_code() == f"{site}/{moid}"
        pages = re.findall(rb"/MediaBox \[0 0 (\d+)[.\d]* (\d+)", browser.pdf())
        assert len(pages) == 1 and abs(int(pages[0][0]) - 595) < 2 and abs(int(pages[0][1]) - 842) < 2, pages
    return moid


if __name__ == "__main__":
    print({"upload": upload, "service": service}[sys.argv[1]](*sys.argv[2:]))
