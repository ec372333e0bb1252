"""Registers, edits and lends in the console, as clerks do. With SCREENSHOTS naming a folder, it keeps pictures there.

editor.py register SITE TOKEN PREFIX
editor.py long_form SITE TOKEN PREFIX
editor.py colleagues SITE TOKEN READER_TOKEN DRAFT SUCCESSOR
editor.py archive SITE KEEPER_TOKEN READER_TOKEN FILE TAG
"""

import io
import os
import sys
import zipfile
from pathlib import Path

from browser import DESKTOP, ENTER, PHONE, Browser
from console import sign_in


def look(browser, name):
    """The page fits a phone."""
    for size in (PHONE, DESKTOP):
        browser.resize(size)
        assert not browser.overflows(), name
        if folder := os.environ.get("SCREENSHOTS"):
            Path(folder, f"{name}-{size[0]}.png").write_bytes(browser.screenshot())


def text_field(path):
    return f"[name='text.{path}']"


def enter(browser, selector, text):
    browser.fill(selector, text)
    browser.leave(lambda: browser.press(ENTER))


def register(site, token, prefix):
    with Browser() as browser:
        sign_in(browser, f"{site}/console/register", token)
        look(browser, "register")
        browser.fill("[name=name]", prefix)
        browser.click("details:has([name=add][value=contact]) > summary")
        browser.click("[name=add][value=contact]")
        browser.wait("a contact", lambda: browser.count(text_field("contact.0.phone.0")))
        browser.fill(text_field("contact.0.phone.0"), "13800000000")
        enter(browser, text_field("title.0"), "地面气温日值")
        assert "138****0000" in browser.text("#public") and "访问地址" in browser.text("#cautions")
        look(browser, "preview")
        browser.follow("[value=publish]")
        moid = browser.text("#moid")
        assert f"已注册并发布：{moid}" in browser.text("#done")

        browser.run("history.go(-2)")
        browser.wait("the form", lambda: browser.count("#editor") and browser.is_loaded())
        browser.fill("[name=name]", prefix)
        enter(browser, text_field("title.0"), "地面气温日值（改）")
        assert moid in browser.text("#registered")
        look(browser, "registered")
    return moid


def long_form(site, token, prefix):
    with Browser() as browser:
        sign_in(browser, f"{site}/console/register?profile=seismic", token)
        look(browser, "seismic")
        height = browser.run("return document.documentElement.scrollHeight")
        assert height < 4_500, height
        title = text_field("dataIdInfo.0.idCitation.0.resTitle.0")
        contact = "[name^='text.mdContact.0.']"
        browser.fill(title, "地震目录")
        browser.fill(contact, "值班员")
        page = browser.element("html")
        browser.click("[name=add][value=mdContact]")
        browser.wait("a second contact", lambda: browser.count(text_field("mdContact.1")))
        assert browser.element("html") == page
        assert browser.run("return document.activeElement.name").startswith("text.mdContact.1.")

        enter(browser, "[name=name]", prefix)
        assert browser.count("#refusal li") == browser.count("#refusal li a") > 4
        look(browser, "faults")
        browser.click("#refusal a[href*='element.']")
        assert browser.run("return document.activeElement.getAttribute('aria-invalid')") == "true"

        browser.click("[name=profile] [value=dc]")
        browser.follow("[value=switch]")
        assert browser.value(text_field("title.0")) == "地震目录" and "值班员" in browser.text(".aside")
        look(browser, "switched")
        browser.click("[name=profile] [value=seismic]")
        browser.follow("[value=switch]")
        assert [browser.value(title), browser.value(contact)] == ["地震目录", "值班员"]
    return ""


def colleagues(site, token, reader, moid, successor):
    page, editor = f"{site}/console/records/{moid}", f"{site}/console/edit/{moid}"
    with Browser() as mine, Browser(scripts=False) as theirs:
        sign_in(mine, editor, token)
        sign_in(theirs, editor, token)
        theirs.fill(text_field("subject.0"), "气温")
        enter(theirs, text_field("title.0"), "气温资料")
        mine.fill(text_field("creator.0"), "信息中心")
        enter(mine, text_field("title.0"), "地面气温日值")
        assert "气温资料" in mine.text("#conflicts") and "地面气温日值" in mine.text("#conflicts")
        look(mine, "conflict")
        mine.click("[value=mine]")
        mine.follow("#save")
        assert "合并" in mine.text("#done")
        look(mine, "record")

        theirs.follow("#sign-out")
        sign_in(theirs, page, reader)
        assert theirs.count("#preview") and not theirs.count("#edit, [name=check]")

        mine.follow("[name=check][value=publish]")
        look(mine, "publish")
        mine.follow("[name=do]")
        mine.click("#withdraw summary")
        assert "原因是公开的" in mine.text("#withdraw")
        mine.fill("[name=reason]", "停用")
        enter(mine, "[name=successor]", successor)
        assert "不可恢复" in mine.text("#confirm")
        look(mine, "withdraw")
        mine.follow("[name=do]")
        mine.click("#withdraw summary")
        assert [mine.value("[name=reason]"), mine.value("[name=successor]")] == ["停用", successor]
        mine.fill("[name=reason]", "已由新版替代")
        mine.follow("[name=check][value=withdraw]")
        mine.follow("[name=do]")

        mine.click("#transfer summary")
        enter(mine, "[name=organisation]", "NCC")
        assert "国家气候中心" in mine.text("#confirm")
        mine.follow("[name=do]")
        assert "已移交" in mine.text("#done")
    return ""


def archive(site, keeper, reader, file, tag):
    with Browser() as browser:
        sign_in(browser, f"{site}/console/loans", reader)
        browser.open(f"{site}/{file}?info")
        browser.follow("#borrow")
        enter(browser, "[name=borrower]", "预报员")
        assert "等待其所有者审批" in browser.text("#done")
        browser.follow("#sign-out")

        sign_in(browser, f"{site}/console/records/{file}", keeper)
        browser.follow("#add-item")
        assert not browser.count(text_field("C6.0") + "[required]")
        for element, text in {"C4": "1", "C5": "一月报表", "C8": "19980131", "C9": "1", "C23": "无"}.items():
            browser.fill(text_field(f"{element}.0"), text)
        look(browser, "item")
        browser.follow("#save")
        assert "文件页数" in browser.text("#refusal")
        enter(browser, text_field("C21.0"), "4")
        browser.follow("[value=publish]")
        item = browser.text("#moid")
        browser.open(f"{site}/console/records/{file}")
        assert "一月报表" in browser.text("#items")
        look(browser, "file")

        browser.follow("#loans")
        look(browser, "loans")
        browser.follow("tbody .button")
        look(browser, "loan")
        browser.follow("[value=approve]")
        assert "借给预报员" in browser.text("#done")
        browser.follow("[value=return]")
        assert "已归还" in browser.text("#done")

        export = Path(browser.folder.name, "一号库.txt")
        export.write_text(f"{tag}\n{tag[:20]}\n")
        browser.follow("#all")
        browser.follow("#inventory")
        browser.fill("[name=file]", str(export))
        enter(browser, "[name=storeroom]", "19_K01")
        assert "缺失" in browser.text("#findings tbody")
        look(browser, "inventory")
        with zipfile.ZipFile(io.BytesIO(browser.download("[value=download]"))) as workbook:
            assert any(file.encode() in workbook.read(name) for name in workbook.namelist())
    return item


if __name__ == "__main__":
    stories = {story.__name__: story for story in (register, long_form, colleagues, archive)}
    print(stories[sys.argv[1]](*sys.argv[2:]))
