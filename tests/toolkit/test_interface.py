import csv
import inspect
import json
import re
import subprocess
import sys

import pytest

import wristlab
from support import run
from wristlab.cli.parser import build_parser
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.score_settings import ScoreSettings
from wristlab.data_schemas.settings import Calibration
from wristlab.data_schemas.study_options import StudyOptions

COMMANDS = build_parser()._subparsers._group_actions[0].choices


def test_help_imports_nothing_heavy_and_scoring_no_scikit_learn(trained, study):
    script = f"""
import sys, wristlab.cli.main
assert not {{"numpy", "pandas", "numba"}} & set(sys.modules)
wristlab.score({str(study / "P00.csv")!r}, {str(trained.output_dir / "model.wlm")!r})
assert not {{"sklearn", "matplotlib", "mlflow"}} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def keywords_of(command):
    return inspect.signature(getattr(wristlab, command.replace("score", "score_cohort"))).parameters


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_and_its_function_have_the_same_options(command):
    actions = COMMANDS[command]._actions[1:]
    options = {"calibration" if one.dest in Calibration.model_fields else one.dest for one in actions}
    assert options - {"quiet", "json"} == set(keywords_of(command))
    for action in actions:
        assert not action.option_strings or re.search(r"\((default: .+|required)\)", action.help)


@pytest.mark.parametrize(
    ("function", "kinds"),
    [
        *((name, [StudyOptions]) for name in ("train", "tune", "compare", "evaluate", "features")),
        *((name, [ReadOptions, ScoreSettings]) for name in ("score", "score_cohort")),
    ],
)
def test_keywords_have_the_defaults_of_the_settings_that_they_stand_for(function, kinds):
    parameters = inspect.signature(getattr(wristlab, function)).parameters
    for kind in kinds:
        assert {name: parameters[name].default for name in kind.model_fields} == dict(kind())


@pytest.mark.parametrize("name", [name for name in wristlab.__all__ if name.islower() and name != "__version__"])
def test_a_public_function_explains_each_typed_keyword_its_result_and_an_example(name):
    function = getattr(wristlab, name)
    text, parameters = inspect.getdoc(function), inspect.signature(function).parameters.values()
    assert "\nReturns:\n" in text and f"wristlab.{name}(" in text.partition("\nExample:\n")[2]
    for one in parameters:
        assert one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY) and one.annotation is not one.empty
        assert re.search(rf"^    {one.name}: \S+ \S+", text, re.MULTILINE)


def test_a_misspelt_keyword_is_a_usage_error_with_a_hint():
    with pytest.raises(wristlab.UsageError, match="did you mean 'timezone'"):
        wristlab.score("absent.cwa", time_zone="UTC")


def test_every_public_name_loads():
    assert all(getattr(wristlab, name) for name in wristlab.__all__)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("train {study} -o {out} --cv sideways", 2, "--cv takes"),
        ("train {study} -o {out} --trees 0", 2, "trees"),
        ("train {study} -o {out} --recipe best", 2, "willetts2018"),
        ("train {study} -o {out} --holdout nobody", 1, "neither a participant"),
        ("train {out}/absent -o {out}", 1, "no such file"),
        ("train {study}/P00.csv -o {out}", 1, "not a study"),
        ("train {study} -o {study}/P00.csv/out", 1, "cannot be written"),
        ("score {study}/P00.csv -o {out} --timezone Mars/Olympus", 2, "no time zone"),
        ("score {study}/P00.csv -o {out} --shard 3/2", 2, "--shard"),
        ("score {study}/P00.csv -o {out} --model {study}/P00.csv", 1, "not a wristlab model"),
        ("inspect {out}/absent.cwa", 1, "no such file"),
        ("cohort {study}", 1, "no scored recordings"),
    ],
)
def test_mistakes_get_one_line_and_the_right_status(cli, study, tmp_path, arguments, status, message):
    found, out, errors = cli(*arguments.format(study=study, out=tmp_path).split(), "-q")
    (error,) = (line for line in errors.splitlines() if not line.startswith("warning: "))
    assert (found, out) == (status, "") and error.startswith("error: ") and message in error


def test_the_demo_says_that_it_is_simulated(tmp_path):
    done = run("demo", cwd=tmp_path)
    folder = tmp_path / "wristlab-demo"
    assert (
        done.returncode == 0
        and "simulated" in done.stdout
        and "Simulated data" in (folder / "model/report.html").read_text()
    )
    assert len(json.loads((folder / "model/metrics.json").read_text())["classes"]) == 6
    assert json.loads((folder / "scored/simulated-day/simulated-day-summary.json").read_text())["model-simulated"] == 1
    with (folder / "scored/cohort-report/people.csv").open() as people:
        assert [row["include"] for row in csv.DictReader(people)] == ["1"] * 6 + ["0"]
    assert "Simulated data" in (folder / "scored/cohort-report/report.html").read_text()
