import csv
import json

import pytest
from click.testing import CliRunner

from hedgeplan import InvalidRequestError, read_request
from hedgeplan_cli.main import hedgeplan
from hedgeplan_service.starters import starter
from tests.support.cli import output

FROZEN = [{"product": "fan", "values": [120]}]


@pytest.fixture
def plant(tmp_path):
    def save(problem=None, product=None, **others):
        request = dict(read_request(starter("production")))
        request["problem"] = {**request["problem"], **(problem or {})}
        request["problem"]["products"] = [{**request["problem"]["products"][0], **(product or {})}]
        (path := tmp_path / "plant.json").write_text(json.dumps(request | others))
        return path

    return save


def answer(verb, *words):
    return json.loads(output(verb, "production", *words, "--json"))


@pytest.mark.parametrize(("committed", "new"), [(0, "nothing new"), (2, "in period 2")])
def test_frozen_output_is_simulated_and_shown_apart(plant, committed, new):
    file = plant({"committed_periods": committed}, frozen=FROZEN)
    first, second, *_ = output("simulate", "production", file, "--no-compare").splitlines()
    assert first.endswith(new)
    assert second == "Already frozen  fan: 120 in period 1"


@pytest.mark.parametrize("values", [[], [119, 100]])
def test_commitments_that_drop_frozen_output_are_refused(plant, tmp_path, values):
    commitments = {"commitments": [{"product": "fan", "values": values}]}
    (saved := tmp_path / "plan.json").write_text(json.dumps(commitments))
    for fields, flags in ((commitments, []), ({}, ["--plan", str(saved)])):
        words = ["simulate", "production", str(plant(frozen=FROZEN, **fields)), *flags]
        error = CliRunner().invoke(hedgeplan, words).exception
        assert isinstance(error, InvalidRequestError)
        assert error.field == "frozen[0].values"


def test_a_saved_plan_keeps_its_frozen_output_and_its_doubts(plant, tmp_path):
    file, saved = plant(frozen=FROZEN), tmp_path / "plan.json"
    saved.write_text(json.dumps(answer("plan", file, "--staging", "two-stage", "--scenarios", 5)))
    text = output("simulate", "production", file, "--plan", saved, "--no-compare")
    assert "few scenarios" in text.splitlines()[0]
    assert "Already frozen" in text


@pytest.mark.parametrize(
    ("others", "staging"), [({}, "Rolling"), ({"value_of_information": True}, "Two-stage")]
)
def test_plan_and_simulate_choose_the_same_staging(plant, others, staging):
    file = plant({"staging": None, "committed_periods": 1}, {"target_fill_rate": 0.9}, **others)
    for verb in ("plan", "simulate"):
        [line] = [each for each in output(verb, "production", file).split("\n") if "chosen" in each]
        assert line.split()[:2] == ["Plan", f"{staging}:"]


def test_a_simulation_follows_the_files_risk(plant):
    neutral = answer("simulate", plant({"committed_periods": 0}), "--no-compare")
    averse = plant({"committed_periods": 0}, risk={"cvar": {"weight": 1, "tail": 0.05}})
    assert answer("simulate", averse, "--no-compare")["cost"]["cvar"] < neutral["cost"]["cvar"]


def test_paths_ask_for_a_rolling_plan(plant):
    plan = answer("plan", plant({"staging": None}), "--paths", 300)
    assert (plan["staging"], plan["scenario_count"]) == ("STAGING_ROLLING", 300)
    words = ["plan", "production", str(plant()), "--paths", "300", "--staging", "two-stage"]
    assert "is for a rolling plan" in CliRunner().invoke(hedgeplan, words).output


def test_a_summary_table_leads_with_the_achievable_cost(plant, tmp_path):
    flags = ["--staging", "two-stage", "--out", path := tmp_path / "a.csv", "--table", "summary"]
    cost = answer("plan", plant(), *flags)["rolling_cost"]["mean"]
    titles, row = csv.reader(path.read_text().splitlines())
    assert titles[:2] == ["headline", "rolling_cost_mean"]
    assert f"Expect a cost of {cost:,.0f}," in row[0]
