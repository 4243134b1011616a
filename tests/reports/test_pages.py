"""Reports in a real browser, with hostile text in every place that takes a user's."""

import csv
import json
import shutil

import pandas as pd
import pytest

import wristlab
from simulated.summaries import planted_cohort
from support import ROOT, write_small_study
from wristlab.reports.cohort_quality import write_quality_page

HOSTILE = ("<script>alert(1)</script>", "=1+1 $x^$", "../睡眠")


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    study = write_small_study(folder / "<b>study", classes=HOSTILE, names=["<img src=x>", "=A1", "$x^$", "شخص"])
    model = wristlab.train(study, folder / "train", recipe="bag-of-words", epoch_s=10, trees=5).model
    wristlab.compare(study, folder / "compare", recipes=["wrist7", "linear"], epoch_s=10, trees=5, cv=2)
    wristlab.score_cohort(study / "$x^$.csv", folder / "scored", model, actogram=True)
    template = json.loads((ROOT / "tests/fixtures/version-1/scored/week/week-summary.json").read_text())
    people = planted_cohort(template, 40, folder / "many", 0)
    people.replace({"F": HOSTILE[0], "M": HOSTILE[1]}).rename(columns={"sex": HOSTILE[2]}).to_csv(
        folder / "people.csv", index=False
    )
    wristlab.cohort(folder / "many", folder / "cohort", covariates=folder / "people.csv", by=[HOSTILE[2]])
    return folder


def test_users_text_stays_text_in_files_and_in_a_browser(pages):
    assert {path.name for path in pages.iterdir()} == {
        "<b>study",
        "train",
        "compare",
        "scored",
        "many",
        "people.csv",
        "cohort",
    }
    assert len(list(pages.glob("scored/*/*actogram.png"))) == 1
    for figure in ("confusion", "timelines", "bland-altman-met", "bag-of-words-atoms", "t-sne"):
        assert (pages / f"train/figures/{figure}.png").exists() and "<script" not in (
            pages / f"train/figures/{figure}.svg"
        ).read_text()
    cells = {
        cell
        for path in pages.glob("*/tables/*.csv")
        for row in csv.reader(path.read_text().splitlines())
        for cell in row
    }
    assert "'=1+1 $x^$" in cells and not any(cell.startswith("=") for cell in cells)

    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("no Chromium on the path")
    from playwright.sync_api import sync_playwright

    flags = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        for name in ("train", "compare", "cohort"):
            page, events, address = (
                browser.new_page(viewport={"width": 1100, "height": 800}),
                [],
                (pages / name / "report.html").as_uri(),
            )
            for event in ("console", "pageerror", "dialog", "request"):
                page.on(event, lambda found, events=events: events.append(getattr(found, "url", found)))
            page.goto(address)
            assert [event for event in events if not str(event).startswith("data:")] == [address]
            assert page.locator("script, b").count() == 0 and (
                name == "compare" or HOSTILE[0] in page.inner_text("body")
            )
            assert page.evaluate(
                "document.images.length > 1 && [...document.images].every(image => image.naturalWidth > 0)"
            )
            assert page.evaluate("document.documentElement.scrollWidth") <= 1100
        browser.close()


def test_the_quality_page_sorts_and_filters_recordings_that_it_does_not_draw(tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("no Chromium on the path")
    from playwright.sync_api import sync_playwright

    hostile = "</script><img src=x><!--"
    names = [hostile, *(f"P{number}" for number in range(998)), f"last {hostile}"]
    recordings = pd.DataFrame(
        {"name": names, "participant": names, "include": [0] + [1] * 999, "wear_days": range(1000)}
    )
    recordings = recordings.assign(visit="", flags="", exclusion="", calibration="own", valid_days=3, valid_nights=3)
    recordings = recordings.assign(calibration_error_mg=float("nan"), unfamiliar_share=0.25)
    days = pd.DataFrame({"name": [hostile], "date": "2024-05-06", "wear_h": 9.0, "state": "short", "valid_night": True})
    write_quality_page(tmp_path, hostile, {"recordings": recordings, "days-drawn": days}, "")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        page, problems = browser.new_page(viewport={"width": 390, "height": 800}), []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda problem: problems.append(problem))
        page.goto((tmp_path / "quality.html").as_uri())
        shown = page.locator("tbody td:nth-child(2)")
        assert shown.count() == 300 and page.locator("tbody rect.short").count() == 1
        for _ in range(2):
            page.click("text=Wear (days)")
        assert shown.first.inner_text() == names[-1] and page.locator("tbody td").nth(11).inner_text() == "25"
        page.fill("#find", "p99")
        assert shown.all_inner_texts() == [*(f"P{number}" for number in range(997, 989, -1)), "P99"]
        page.fill("#find", "")
        page.select_option("#show", "excluded")
        assert shown.all_inner_texts() == [hostile] and not problems and page.locator("img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        browser.close()
