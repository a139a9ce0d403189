import json
import sys
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from log_samples import judged
from ovsf_checks.report.page import page as as_page
from support import COST_FIVE, need, ovsf

MARKUP = "</template><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    path = need("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@pytest.fixture
def show(browser):
    page = browser.new_page(viewport={"width": 1200, "height": 900})
    trouble = []
    page.on("request", lambda r: r.url.startswith("file:") or trouble.append(r.url))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: trouble.append(message.text))

    def open_report():
        page.goto(Path("r.html").resolve().as_uri())
        return page

    yield open_report
    page.close()
    assert not trouble


def count(page, *kinds):
    return [page.locator(f".stage .tree .{kind}").count() for kind in kinds]


def test_steps_by_button_and_key(show):
    ovsf("replay --height 5 --max-cost 4 --html r.html", COST_FIVE, status=1)
    page = show()
    caption = page.locator(".caption")
    assert "Step 6: request f, level 1 \u2014 poor-below-tank (§4.1 case 1)" in caption.inner_text()
    assert count(page, "move", "fault", "assigned", "partial", "tank") == [5, 5, 5, 1, 2]
    page.keyboard.press("ArrowLeft")
    assert "Step 5" in caption.inner_text()
    assert count(page, "move", "fault") == [2, 0]
    page.get_by_text("First").click()
    assert count(page, "free", "dead") == [63, 0]
    page.keyboard.press("ArrowLeft")
    page.get_by_text("Next").click()
    page.keyboard.press("ArrowRight")
    assert page.locator("output").inner_text() == "2 of 6"


def test_the_steps_are_listed_and_a_click_goes_to_one(show):
    ovsf("replay --height 5 --html r.html", COST_FIVE)
    page = show()
    assert page.locator(".steps li").count() == 8
    page.locator(".steps").get_by_text("Step 2: request b").click()
    assert page.locator("output").inner_text() == "2 of 7"
    assert "Step 2" in page.locator(".caption").inner_text()
    assert "Step 2" in page.locator(".steps [aria-current]").inner_text()
    assert count(page, "assigned") == [2]
    page.get_by_text("At the start").click()
    assert page.locator(".legend").inner_text().split() == ["free"]


def write_page(log, options):
    Path("r.html").write_text("".join(as_page(judged(log, options))), "utf-8")


@pytest.mark.parametrize("width", [400, 1280])
@pytest.mark.parametrize(
    ("columns", "early", "late", "pool", "edge"),
    [
        ("cidr", "10.8.0.64/28", "10.8.0.64/27", "10.8.0.0/24", "10.8.0.80"),
        ("cidr", "fd00:4::/32", "fd00:4:0:7f::/64", "fd00::/16 --sizes 32..64", "fd00:4:0:7f::"),
        ("offset,size", "4160,64", "4096,4096", "bytes:1GiB", "4160"),
        ("offset,size", "16,4", "16,8", "bytes:64@0x10", "0x14"),
    ],
)
def test_a_clash_of_addresses_is_drawn_where_and_since_when(
    show, columns, early, late, pool, edge, width
):
    log = f"op,id,{columns}\nrequest,early,{early}\nrequest,late,{late}\n"
    write_page(log, f"--pool {pool} --profile safe")
    page = show()
    page.set_viewport_size({"width": width, "height": 900})
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    first, second, clash = (
        page.locator(f".field .{kind}").bounding_box()
        for kind in ("culprit-0", "culprit-1", "clash")
    )
    assert first["y"] < second["y"] == clash["y"] < 900
    assert clash["x"] == pytest.approx(max(first["x"], second["x"]), abs=1)
    assert clash["width"] == pytest.approx(min(first["width"], second["width"]), abs=1)
    assert clash["width"] >= width / 20 and clash["x"] + clash["width"] <= width
    assert edge in page.locator(".scale:visible").inner_text().split()
    text = page.locator("body").inner_text()
    assert "held twice since step 2" in text
    assert not any(word in text for word in ("tank", "dead", "partial", "level", "released"))


def test_a_long_timeline_keeps_the_step_that_began_a_clash_and_reaches_every_step(show):
    rows = "".join(f"request,h{i},{64 * i},64\nrelease,h{i},,\n" for i in range(2, 22))
    log = f"op,id,offset,size\nrequest,old,64,64\n{rows}request,new,0,128\n"
    write_page(log, "--pool bytes:4096 --profile safe")
    page = show()
    assert "old holds 64+64 since step 1" in page.locator(".legend").inner_text()
    page.locator(".field .culprit-0").click()
    assert page.locator("output").inner_text() == "1 of 42"
    assert page.locator(".clash").count() == 0
    page.locator(".steps").get_by_text("Step 20:").click()
    assert "request h11" in page.locator(".moment[aria-current]").inner_text()
    assert page.locator(".field .block", has_text="704+64").count() == 1


def test_no_label_of_a_step_is_cut_off_on_a_phone(show):
    log = "op,id,offset,size,ok\nrequest,1,0,256,true\nrequest,2,,512,false\nrequest,3,0,64,true\n"
    write_page(log, "--pool bytes:928 --profile safe")
    page = show()
    page.set_viewport_size({"width": 400, "height": 900})
    assert page.locator(".moment").all_inner_texts()[1] == "2. request 2, 512 bytes: refused"
    fits = "all => all.every(label => label.scrollHeight <= label.clientHeight)"
    assert page.eval_on_selector_all(".moment span", fits)
    assert "request 1 holds 0+256 since step 1" in page.locator(".legend").inner_text()


def test_every_node_at_fault_is_in_view_on_a_phone(show):
    ovsf("replay --height 5 --max-cost 4 --html r.html", COST_FIVE, status=1)
    page = show()
    page.set_viewport_size({"width": 400, "height": 900})
    boxes = [node.bounding_box() for node in page.locator(".fault:visible").all()]
    assert len(boxes) == 5
    assert all(box["x"] >= 0 and box["x"] + box["width"] <= 400 for box in boxes)


def test_a_long_trace_at_height_9_stays_readable(show):
    rows = [f"request,{i},{(0, 0, 1, 0, 3, 0, 2)[i % 7]}\n" for i in range(1300)]
    for i in range(200, 1300):
        rows[i] += f"release,{i - 200},\n"
    ovsf("replay - --height 9 --html r.html", input="op,id,level\n" + "".join(rows))
    page = show()
    assert "The last 2,000 are shown" in page.locator(".trace").inner_text()
    assert page.locator("output").inner_text() == "2400 of 2400"
    widths = page.eval_on_selector_all(
        ".stage .tree rect", "all => all.map(r => r.getBBox().width)"
    )
    assert min(widths) >= 20
    assert len(widths) < 200


def test_ids_and_an_implementations_output_stay_text(show):
    trace = json.dumps({"op": "request", "id": MARKUP, "level": 3})
    ovsf("replay - --height 3 --html r.html", input=trace)
    page = show()
    assert MARKUP in page.locator(".caption").inner_text()
    assert page.locator("img").count() == 0

    Path("a.py").write_text(f"import sys; print({MARKUP!r}, file=sys.stderr); print({MARKUP!r})")
    ovsf(
        "validate --height 3 --profile safe --html r.html --",
        Path(sys.executable),
        "a.py",
        status=1,
    )
    page = show()
    assert page.locator(".problem").inner_text().count(MARKUP) == 2
    assert page.locator("img").count() == 0


@pytest.mark.parametrize("width", [400, 1280])
def test_a_clash_is_readable_on_a_phone_and_a_desktop(show, width):
    log = "op,id,sf,index\nrequest,phone-31,32,27\nrequest,phone-58,32,27\n"
    Path("r.html").write_text("".join(as_page(judged(log, "--height 8"))), "utf-8")
    page = show()
    page.set_viewport_size({"width": width, "height": 900})
    page.reload()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    holders = page.locator(".stage .label:visible", has_text="phone-31 & phone-58")
    parts = [page.locator(".verdict"), page.locator(".problem"), holders, page.locator("table")]
    boxes = [part.bounding_box() for part in parts]
    assert [box["y"] for box in boxes] == sorted(box["y"] for box in boxes)
    assert all(box["x"] >= 0 and box["x"] + box["width"] <= width for box in boxes)
    assert boxes[2]["height"] >= 12 and boxes[2]["y"] < 900
