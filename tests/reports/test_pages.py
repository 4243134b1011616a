"""Reports in a real browser, with hostile text in every place that takes a user's."""

import csv
import json
import shutil

import pytest

import wristlab
from simulated.summaries import planted_cohort
from support import ROOT, write_small_study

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
