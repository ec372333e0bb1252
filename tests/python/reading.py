"""Finds and reads records on the public pages in Chromium. The first argument names the part to run."""

import sys
from itertools import pairwise

from browser import DESKTOP, PHONE, Browser

part, site, *arguments = sys.argv[1:]
D3 = "1.2.156.416.CMA.D3"
SIZES = [DESKTOP, PHONE, (320, 640)]

# For each arrow of a drawing: its two records, the boxes at its ends and at its head, and those that it runs through.
ARROWS = """
const drawing = document.querySelector(arguments[0]);
const boxes = [...drawing.querySelectorAll("a")].map(it => [it.pathname.slice(1), it.getBoundingClientRect()]);
const within = ({x, y}, margin) => boxes
    .filter(([, it]) => x > it.left - margin && x < it.right + margin && y > it.top - margin && y < it.bottom + margin)
    .map(([moid]) => moid);
const at = (path, length) => path.getPointAtLength(length).matrixTransform(path.getScreenCTM());
return [...drawing.querySelectorAll(".arrow")].map(path => {
    const length = path.getTotalLength();
    const points = Array.from({length}, (_, step) => at(path, step));
    return {
        from: path.dataset.from,
        to: path.dataset.to,
        ends: [0, length].flatMap(it => within(at(path, it), 1)),
        head: within(at(path.nextElementSibling, 0), 1),
        through: points.flatMap(it => within(it, -1)),
    };
});"""
RECTANGLES = "return [...document.querySelectorAll(arguments[0])].map(it => it.getBoundingClientRect().toJSON())"
TEXTS = "return [...document.querySelectorAll(arguments[0])].map(it => it.textContent)"


def paste(browser, text):
    browser.open(site)
    browser.fill("#q", text)
    browser.follow("main button")


def fits(browser):
    for size in reversed(SIZES):
        browser.resize(size)
        assert not browser.overflows(), (browser.address(), size)


def finding(browser, minted):
    paste(browser, f"{D3}.N")
    assert browser.run(TEXTS, ".segment") == [str(number) for number in range(1, 51)]
    for link, place in [
        ("[rel=next]", "51–100"),
        (".last", "1,201–1,243"),
        ("[rel=prev]", "1,151–1,200"),
        (".first", "1–50"),
    ]:
        browser.follow(f".pages {link}")
        assert browser.text(".place") == f"第 {place} 项，共 1,243 项"
    browser.fill("#page", "7")
    browser.follow(".to-page button")
    assert browser.text(".segment") == "301"
    fits(browser)

    browser.fill("#name", "９４３")
    browser.follow("#jump button")
    [row] = browser.run(RECTANGLES, "#sought")
    assert browser.text("#sought .segment") == "943" and 0 <= row["top"] < row["bottom"] <= DESKTOP[1], row
    browser.fill("#q", "943")
    browser.follow("#within button")
    assert browser.address() == f"{site}/search?prefix={D3}.N&q=943"
    assert browser.text(".hits h3") == "站 943"

    for typed in [minted.replace("0", "O"), minted.replace("156", "165", 1), f"“{minted}”。"]:
        paste(browser, typed)
        assert browser.text("h1") == "可能输错了", typed
        fits(browser)
        browser.follow("#suggestions a")
        assert browser.text("h1") == "随机编号的产品"
    paste(browser, f"{D3}.N.7777.A")
    browser.follow("#nearest a")
    assert browser.address() == f"{site}/browse/{D3}.N"


def drawn(browser, drawing, product):
    """The links that a drawing shows, which must be readable at every width."""
    for size in SIZES:
        browser.resize(size)
        boxes, arrows = browser.run(RECTANGLES, f"{drawing} .drawing a"), browser.run(ARROWS, f"{drawing} .drawing")
        assert browser.value(f"{drawing} .drawing a", "pathname") == f"/{product}" and not browser.overflows()
        assert all(box["left"] >= 0 and box["right"] <= size[0] and box["width"] >= 110 for box in boxes), boxes
        assert all(upper["bottom"] < lower["top"] for upper, lower in pairwise(boxes)), boxes
        for arrow in arrows:
            assert sorted(arrow["ends"]) == sorted([arrow["from"], arrow["to"]]), arrow
            assert (arrow["head"], arrow["through"]) == ([arrow["to"]], []), arrow
    return {(arrow["from"].removeprefix(f"{D3}."), arrow["to"].removeprefix(f"{D3}.")) for arrow in arrows}


def provenance(browser, merged, skipping, tangled):
    twelve = {(f"SOURCE.{number}", "MERGED") for number in range(1, 13)}
    browser.open(f"{site}/{merged}?info")
    assert drawn(browser, "#relations", merged) == twelve
    browser.open(f"{site}/provenance/{merged}")
    assert drawn(browser, "#sources", merged) == twelve
    browser.resize(PHONE)
    assert browser.run(RECTANGLES, ".subject")[0]["bottom"] < PHONE[1]

    browser.open(f"{site}/provenance/{skipping}")
    assert drawn(browser, "#sources", skipping) == {("STEP.0", "STEP.1"), ("STEP.1", "STEP.2"), ("STEP.0", "STEP.2")}
    later = {(f"STEP.{source}", f"STEP.{product}") for product in range(3, 8) for source in range(2, product)}
    assert drawn(browser, "#uses", skipping) == later
    browser.open(f"{site}/provenance/{tangled}")
    assert len(drawn(browser, "#sources", tangled)) == 15 and "只画出了最近的记录" in browser.text("#sources")
    assert browser.count(".links li") == 28


def extent(browser, own):
    """The west, south, east and north of the drawn area, as a reader takes them from the graticule's labels."""
    browser.open(f"{site}/{D3}.{own}?info")
    fits(browser)
    [frame], [area] = browser.run(RECTANGLES, "#extent .frame"), browser.run(RECTANGLES, "#extent .area")

    def degrees(selector):
        labels = browser.run(TEXTS, f"#extent {selector}")
        return [float(label.split("°")[0]) * (-1 if label[-1] in "WS" else 1) for label in labels]

    longitudes, latitudes = degrees(".longitude"), degrees(".latitude")
    # 180° has no side, and on the left it is the west.
    longitudes[0] = (longitudes[0] + 180) % 360 - 180
    scale = (longitudes[1] - longitudes[0]) % 360 * (len(longitudes) - 1) / frame["width"]
    west, east = (longitudes[0] + (area[side] - frame["left"]) * scale for side in ["left", "right"])
    south, north = (latitudes[0] - (area[side] - frame["top"]) * scale for side in ["bottom", "top"])
    assert browser.count("#extent :is(image, img, path:not(.area))") == 0
    return [round(side) for side in [west, south, east, north]]


def records(browser, token):
    browser.open(f"{site}/{D3}.WORDS?info")
    keywords = browser.run(RECTANGLES, "#metadata .terms > span")
    assert len(keywords) == 80 and len({keyword["top"] for keyword in keywords}) <= 12
    assert browser.count("#extent") == 0
    fits(browser)

    browser.open(f"{site}/versions/{D3}.WORDS")
    assert (browser.run(TEXTS, "del mark"), browser.run(TEXTS, "ins mark")) == (["平均", "5"], ["最高", "25"])
    fits(browser)

    assert extent(browser, "CHINA") == [73, 18, 135, 54]
    assert browser.text("#extent li") == "东经 73° 至东经 135°，北纬 18° 至北纬 54°"
    assert extent(browser, "PACIFIC") == extent(browser, "TURNED") == [170, -20, 190, -10]
    assert extent(browser, "GLOBE") == [-180, -90, 180, 90]
    assert extent(browser, "STATION") == [117, 32, 117, 32]
    browser.open(f"{site}/{D3}.CLOSED?info")
    assert browser.count("#extent") == 0

    browser.follow("#to-console")
    browser.fill("[name=token]", token)
    browser.follow("#sign-in")
    assert browser.count("#extent") == 1
    browser.open(f"{site}/console/revert/{D3}.WORDS?to=1")
    assert browser.run(TEXTS, "ins mark") == ["平均", "5"]


with Browser(scripts=False) as browser:
    {"finding": finding, "provenance": provenance, "records": records}[part](browser, *arguments)
print("done")
