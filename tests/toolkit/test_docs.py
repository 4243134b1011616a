import re
import shlex
import shutil

import pandas as pd
import pytest

import wristlab
from simulated.device_files import write_cwa
from support import MONDAY, ROOT, moving, write_small_study
from wristlab.cli.parser import build_parser
from wristlab.experiments.recipes import BUILT_IN
from wristlab.preprocessing.features import invariant, willetts, wrist7

PAGES = {path.name: path.read_text() for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}


def blocks(page, kind):
    return re.findall(f"```{kind}\n(.*?)```", PAGES[page], re.DOTALL)


def commands(page, kind):
    return [
        shlex.split(line)[1:]
        for block in blocks(page, kind)
        for line in block.splitlines()
        if line.startswith("wristlab ")
    ]


@pytest.fixture
def desk(tmp_path, monkeypatch, no_report):
    """The files that the docs' examples name. Reports have tests of their own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("wristlab.experiments.comparison.write_comparison_report", lambda *_: None)
    study = write_small_study(tmp_path / "my-study", people=4)
    dictionary = {
        "annotation": ["rest;MET 1.0", "walk;MET 3.5", "run;MET 6.0"],
        "label:Behaviour": ["rest", "walk", "run"],
    }
    pd.DataFrame(dictionary).to_csv(study / "annotation-label-dictionary.csv", index=False)
    shutil.copytree(study, "other-study")
    (tmp_path / "recordings").mkdir()
    write_cwa(tmp_path / "recordings/P001.cwa", [moving(120)], MONDAY)
    (tmp_path / "manifest.csv").write_text("path,participant\nrecordings/P001.cwa,P001\n")
    (tmp_path / "covariates.csv").write_text("pid,age,sex\nP001,50,F\n")
    (tmp_path / "mine.toml").write_text(blocks("recipes.md", "toml")[0])


@pytest.mark.usefixtures("desk")
def test_the_docs_commands_and_programs_run(cli):
    for page in PAGES:
        for arguments in commands(page, "sh"):
            status, _, errors = cli(*arguments, *["--no-track"] * (arguments[0] in ("train", "tune", "compare")))
            assert status == 0, (page, arguments, errors)
        exec("\n".join(blocks(page, "python")), {})


def test_commands_that_need_the_network_or_a_cluster_are_well_formed():
    found = [arguments for page in PAGES for arguments in commands(page, "console")]
    assert found and all(build_parser().parse_args(arguments).command for arguments in found)


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target in re.findall(r"\]\(([^)#]+)", text):
            assert (ROOT / ("" if page == "README.md" else "docs") / target).exists(), (page, target)


def undocumented(names, page, **placeholders):
    patterns = [re.escape(name) for name in re.findall("`([^`\n]+)`", PAGES[page])]
    for key, pattern in ({"N": r"\d+", "A": "[xyz]"} | placeholders).items():
        patterns = [one.replace(rf"\{{{key}\}}", f"(?:{pattern})") for one in patterns if one != rf"\{{{key}\}}"]
    return [name for name in names if not any(re.fullmatch(pattern, name) for pattern in patterns)]


def test_the_data_dictionary_is_complete(trained, study, tmp_path):
    columns = wristlab.score_cohort(study / "P00.csv", tmp_path, trained.model).table.columns
    variables = "acc|MET|wearTime|rest|walk|run|cutPoint-(sedentary|light|moderate|vigorous)|cutPointMVPA|cutPointVPA"
    assert undocumented([*columns, "made-up"], "outputs.md", V=variables, P="overall|weekday|weekend", C=".+") == [
        "made-up"
    ]


def test_every_feature_setting_recipe_and_public_name_is_documented():
    assert not undocumented([*willetts.NAMES, *wrist7.NAMES, *invariant.NAMES], "features.md", S="size|vertical")
    assert not undocumented([*wristlab.Recipe.model_fields, *BUILT_IN], "recipes.md")
    assert all(name in PAGES["python-api.md"] for name in set(wristlab.__all__) - {"__version__"})
