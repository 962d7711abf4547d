"""The review of a report in a real browser: it keeps its place, and says what a mark has done."""

import shutil
from dataclasses import replace

import pytest
from conftest import arc_observation, thetatheta
from playwright.sync_api import expect

import thetatheta as tt

NAMES = [*(f"obs{number}.npz" for number in range(7)), "twin.npz"]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Seven observations of two pulsars, of which obs6 is excluded, and a copy of obs0."""
    folder = tmp_path_factory.mktemp("gallery")
    (folder / "in").mkdir()
    for number, name in enumerate(NAMES[:-1]):
        dyn = arc_observation(seed=number, shape=(64, 128), noise=50 if number == 5 else 0.1)
        source = "J0001+01" if number % 2 else "J0002+02"
        tt.write(replace(dyn, source=source, mjd=59000.0 + 40 * number), folder / "in" / name)
    shutil.copy(folder / "in/obs0.npz", folder / "in/twin.npz")
    (folder / "my.csv").write_text("file,exclude,curvature.method\nin/obs6.npz,yes,auto")
    given = {"samples": folder / "my.csv", "curvature": {"method": "arc"}, "cores": 1}
    tt.run(folder / "in", folder / "out", **given)
    return (folder / "out/report/index.html").as_uri()


def opened(page, report):
    page.goto(report)
    page.select_option("#sort", "name")
    page.locator("#all").click()
    return page


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def names(page, selector=".card"):
    return page.locator(f"{selector} b").all_inner_texts()


def test_after_the_viewer_the_last_one_seen_is_marked(page, report):
    press(opened(page, report), "j", "Enter", *"jjjjj", "Escape", "x")
    assert names(page, ".card.pending") == ["obs5.npz"]
    expect(page.locator(".card:focus b")).to_have_text("obs5.npz")


def test_back_keeps_the_filters_the_list_and_the_place(page, report):
    opened(page, report).select_option("#source", "J0001+01")
    page.click("#reverse")
    page.locator(".card .why").nth(1).click()
    expect(page.locator("h1")).to_have_text("obs3.npz")
    page.go_back()
    assert page.input_value("#source") == "J0001+01"
    assert names(page) == ["obs5.npz", "obs3.npz", "obs1.npz"]
    expect(page.locator(".card:focus b")).to_have_text("obs3.npz")


def test_two_tabs_keep_each_others_marks(page, report):
    other = opened(page.context.new_page(), report)
    press(opened(page, report), "j", "x")
    press(other, "j", "j", "x")
    for tab in (page, other):
        expect(tab.locator(".card.pending b")).to_have_text(["obs0.npz", "obs1.npz"])


@pytest.mark.parametrize("width", [360, 790, 820, 1200])
def test_the_controls_never_cover_the_focused_card(page, report, width):
    page.set_viewport_size({"width": width, "height": 560})
    opened(page, report)
    for key in "j" * 8 + "k" * 7:
        press(page, key)
        card, controls = (
            page.locator(each).bounding_box() for each in (".card:focus", "#controls")
        )
        assert card["y"] >= controls["y"] + controls["height"] - 1
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_table_shows_marks_and_doubts(page, report):
    opened(page, report).select_option("#view", "table")
    rows = page.locator("#observations tbody tr")
    rows.nth(1).get_by_role("checkbox").check()
    press(page, "j", "x")
    states = [text.partition(",")[0] for text in rows.locator(".state").all_inner_texts()]
    assert states == ["", "marked", "marked", "", "", "", "excluded", "excluded as a copy"]
    doubts = rows.locator(".doubts").all_inner_texts()
    page.select_option("#view", "gallery")
    assert any(doubts) and page.locator(".card .doubts").all_inner_texts() == doubts


def test_a_mark_differs_from_an_exclusion_and_copies_are_counted(page, report):
    opened(page, report)
    expect(page.locator("#count")).to_have_text("8 of 8 shown, 2 excluded (1 as a copy)")
    press(page, "j", "x", *"j" * 6, "x")
    assert names(page, ".card.out") == ["obs6.npz", "twin.npz"]
    assert page.locator(".card.pending .state").all_inner_texts() == [
        "marked, but still in the fits",
        "unmarked, but still left out",
    ]
    expect(page.locator("#count")).to_contain_text("2 excluded (1 as a copy), 2 to change")
    page.select_option("#status", "excluded")
    assert names(page) == ["obs6.npz", "twin.npz"]


def test_the_filter_finds_dates_and_several_words(page, report):
    opened(page, report).fill("#filter", "2020-07-10")
    assert names(page) == ["obs1.npz"]
    page.fill("#filter", " j0002  OBS ")
    assert names(page) == ["obs0.npz", "obs2.npz", "obs4.npz", "obs6.npz", "twin.npz"]
    page.fill("#filter", "2020-08 j0002")
    page.press("#filter", "Enter")
    assert names(page) == ["obs2.npz"]


def test_an_observations_page_shows_why_and_figures_open(page, report):
    opened(page, report).locator(".card .why").nth(6).click()
    expect(page.locator("#models tr").nth(1)).to_contain_text("chosen")
    expect(page.locator("#budget")).to_contain_text("speckle and noise")
    page.locator("img[alt=residuals]").click()
    page.wait_for_function("document.querySelector('img')?.naturalWidth > 1000")
    page.goto(report)
    captions = page.locator("figure figcaption").all_inner_texts()
    assert captions and all(captions) and page.locator("figure a img").count() == len(captions)


@pytest.mark.slow
def test_the_demo_takes_the_sheet_that_its_report_saves(page, tmp_path):
    (tmp_path / "my.yaml").write_text("demo: {observations: 2}\ncurvature: {method: arc}")
    command = "run", "--demo", "--config", "my.yaml"
    assert thetatheta(*command, cwd=tmp_path).returncode == 0
    measured = tmp_path / "results/observations/epoch000.dynspec/curvature.json"
    before = measured.stat().st_mtime_ns
    press(opened(page, (tmp_path / "results/report/index.html").as_uri()), "j", "x")
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(tmp_path / "samples.csv")
    result = thetatheta(*command, "--samples", "samples.csv", cwd=tmp_path)
    assert result.returncode == 0 and "Screen of demo" in result.stdout, result.stderr
    assert measured.stat().st_mtime_ns == before
    page.reload()
    assert names(page, ".card.out") == ["epoch000.dynspec"] and not names(page, ".card.pending")
