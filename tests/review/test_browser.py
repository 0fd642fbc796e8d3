"""The page, used in Chromium as a person would use it."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import cardiofeat as cf

pytestmark = [
    pytest.mark.toolchain,
    pytest.mark.peer,
    pytest.mark.filterwarnings("ignore::cardiofeat.DataWarning"),
]

# The plots over time start and end this many pixels inside their canvas.
LEFT, RIGHT = 58, 10


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs the playwright package")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if program is None:
        pytest.skip("needs Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        # Without a graphics card, Chromium would emulate one, which is slow.
        chromium = driver.chromium.launch(executable_path=program, args=["--disable-gpu"])
        window = chromium.new_context(viewport={"width": 1300, "height": 800})
        # An empty tab keeps the window open from one test to the next.
        window.new_page()
        yield window


class User:
    def __init__(self, page):
        self.page = page

    def wait(self):
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        self.page.wait_for_selector("body[aria-busy=false]", timeout=120_000)

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        self.wait()

    def answer(self, key, text):
        self.page.keyboard.press(key)
        self.page.locator("#answer").press_sequentially(text)
        self.page.keyboard.press("Enter")
        self.page.wait_for_selector("#ask-dialog", state="hidden")
        self.wait()

    def point(self, canvas, share):
        box = self.page.locator(f"#{canvas}").bounding_box()
        return box["x"] + LEFT + share * (box["width"] - LEFT - RIGHT), box["y"] + box["height"] / 2

    def click(self, canvas, share, **how):
        self.page.mouse.click(*self.point(canvas, share), **how)
        self.wait()

    def drag(self, canvas, start, end):
        self.page.mouse.move(*self.point(canvas, start))
        self.page.mouse.down()
        self.page.mouse.move(*self.point(canvas, end), steps=2)
        self.page.mouse.up()
        self.wait()

    def use(self, name):
        self.page.get_by_role("button", name=name).click()
        self.wait()

    def reads(self, name):
        return self.page.locator(f"#{name}").inner_text()

    def picture(self, canvas):
        return self.page.locator(f"#{canvas}").evaluate("canvas => canvas.toDataURL()")

    def chosen_time(self):
        minutes, seconds = re.search(r"(\d+):([\d.]+)", self.reads("chosen-title")).groups()
        return 60 * int(minutes) + float(seconds)


@pytest.fixture
def visit(browser, serve):
    page, errors, requests = browser.new_page(), [], []
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("console", lambda line: "Failed to load" in line.text or errors.append(line.text))
    page.on("request", lambda request: requests.append(request.url))
    user = User(page)

    def open_page(path):
        user.client = serve(path, include="rmssd")
        page.goto(user.client.address)
        user.wait()
        return user

    yield open_page
    page.close()
    assert errors == []
    assert all(address.startswith(user.client.address) for address in requests)


def saved(path):
    return cf.load_analysis(f"{path}.cfanalysis")


def test_beats_are_corrected_with_the_mouse(visit, ecg_file):
    user, found = visit(ecg_file), cf.analyze(ecg_file, include="rmssd")
    first, second = found.beats.times[[3, 7]]
    assert user.reads("rmssd") == f"{found.features['rmssd']:.1f}"
    before = user.picture("strip")

    user.click("strip", first / 10)
    user.page.locator("[data-command=labelV]").click()
    user.wait()
    user.click("strip", second / 10)
    user.use("Remove")
    expected = found.edit(label={first: "V"}, remove=[second])
    assert list(saved(ecg_file).edits) == list(expected.edits)
    assert user.reads("rmssd") == f"{expected.features['rmssd']:.1f}"
    assert user.reads("saved") == "✓ Saved"
    assert user.picture("strip") != before

    user.click("strip", (second + 0.06) / 10)
    assert user.reads("edits") == "By hand: 1 beat relabelled"
    user.click("strip", second / 10, button="right")
    user.use("Undo")
    assert saved(ecg_file).beats.times.tolist() == found.beats.times.tolist()
    user.use("Redo")
    user.page.reload()
    user.wait()
    assert user.reads("edits") == "By hand: 1 beat removed, 1 beat relabelled"


def test_spans_are_excluded_restored_and_marked_by_dragging(visit, ecg_file):
    user = visit(ecg_file)
    user.drag("strip", 0.7, 0.3)
    user.use("Exclude")
    np.testing.assert_allclose(saved(ecg_file).excluded, [[3, 7]], atol=0.03)
    user.click("strip", 0.5)
    user.use("Restore")
    assert len(saved(ecg_file).excluded) == 0

    whole = user.picture("spectrum")
    user.drag("tachogram", 0.1, 0.8)
    assert user.reads("scope") == "0:18 to 2:24"
    assert user.picture("spectrum") != whole
    user.answer("c", "rest")
    row = saved(ecg_file).segments().iloc[0]
    assert re.match(rf"rest\s+0:18\s+2:24.*\s{row['rmssd']:.1f}\s", user.reads("conditions"), re.S)
    user.use("Delete rest")
    assert user.page.locator("#conditions-panel").is_hidden()


def test_the_plots_are_linked(visit, rr_file, sinus):
    user = visit(rr_file)
    user.click("tachogram", 0.5)
    assert user.chosen_time() == pytest.approx(150, abs=5)
    user.click("overview", 0.9)
    user.press("ArrowRight")
    assert user.chosen_time() == pytest.approx(260, abs=2)
    box = user.page.locator("#poincare").bounding_box()
    # Above the diagonal, the next interval is the longer one.
    user.page.mouse.click(box["x"] + 0.5 * box["width"], box["y"] + 0.25 * box["height"])
    user.wait()
    beat = np.abs(np.cumsum(sinus) / 1000 - user.chosen_time()).argmin()
    assert sinus[beat + 1] > sinus[beat] + 15
    before = user.picture("strip"), user.picture("overview")
    user.page.mouse.move(*user.point("strip", 0.5))
    user.page.mouse.wheel(300, 0)
    user.wait()
    assert not {user.picture("strip"), user.picture("overview")} & set(before)


def test_the_keyboard_is_enough(visit, rr_file, sinus):
    user, times = visit(rr_file), np.cumsum(sinus) / 1000
    # The keys come faster than the answers, and must still act in their order.
    user.press("d", "a", "ArrowRight", "ArrowRight", "s", "ArrowRight", "Delete", "z")
    edits = saved(rr_file).edits
    assert edits.label.tolist() == ["added", "S"]
    np.testing.assert_allclose(edits.start, [(times[98] + times[100]) / 2, times[101]])
    user.press("d")
    assert user.reads("toast") == "No doubtful beat is left."

    user.press("Shift+ArrowRight", "Shift+ArrowRight", "x")
    np.testing.assert_allclose(saved(rr_file).excluded, [times[[102, 104]]])
    user.press("r")
    assert len(saved(rr_file).excluded) == 0
    user.answer("g", "2:00")
    user.press("b")
    user.answer("g", "240")
    user.answer("c", "stress x")
    assert list(saved(rr_file).annotations) == [(120, 240, "stress x")]
    user.press("Shift+C", "Delete")
    assert len(saved(rr_file).annotations) == 0
    user.press("?")
    assert "Next doubtful beat" in user.reads("keys")


def test_every_view_key_changes_the_strip(visit, ecg_file):
    user = visit(ecg_file)
    pictures = [user.picture("strip")]
    for key in ("PageDown", "-", "ArrowUp", "l", "h", "End", ",", "+", "Shift+D"):
        user.press(key)
        pictures.append(user.picture("strip"))
    assert len(set(pictures)) == len(pictures)


def test_files_follow_each_other_and_their_names_stay_text(visit, rr_file, sinus):
    name = "<img src=x>&amp;.txt"
    np.savetxt(rr_file.with_name(name), sinus, fmt="%d")
    rr_file.with_name("broken.txt").write_text("no numbers\n")
    user = visit(rr_file.parent)
    names = [user.reads("name")]
    for _ in range(2):
        user.press("j")
        names.append(user.reads("name"))
    assert sorted(names[:2]) == [name, "rr.txt"]
    assert "no rows of numbers" in user.reads("message")
    user.press("o")
    user.use(name)
    user.drag("tachogram", 0.1, 0.8)
    user.answer("c", "<b>rest</b>")
    assert user.reads("name") == name
    assert user.reads("conditions").startswith("<b>rest</b>")
    assert user.page.locator("img").count() == 1


def test_a_failed_save_and_a_stopped_server_are_shown(visit, rr_file):
    user = visit(rr_file)
    (obstacle := Path(f"{rr_file}.cfanalysis")).mkdir()
    user.press("d", "a")
    assert user.reads("saved") == "Not saved"
    assert "is a folder" in user.reads("alarm")
    obstacle.rmdir()
    user.use("Save again")
    assert user.page.locator("#alarm").is_hidden()
    assert len(saved(rr_file).edits) == 1
    user.page.route("**/api/**", lambda request: request.abort())
    user.press("v")
    assert "does not answer" in user.reads("alarm")
