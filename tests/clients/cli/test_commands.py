import contextlib
import json
import os
import pty
import subprocess

import pytest

from hedgeplan_service.starters import starter
from tests.support.cli import output, run
from tests.support.problems import scenario_set, simple, thesis
from tests.support.server import HEDGEPLAN, ROOT

HISTORY = ROOT / "examples/cooling-units/history.csv"
EXAMPLE = ["production", ROOT / "examples/cooling-units/plant.yaml", "--history", HISTORY]


@pytest.fixture
def saved(tmp_path):
    def save(content, name="request.json"):
        (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content))
        return tmp_path / name

    return save


def test_forecast_shows_dates_accuracy_and_the_sales_forecast():
    text = output("forecast", HISTORY, "--periods", 2, "--method", "decomposition")
    assert "MAPE 7.2%" in text
    assert "Sales forecast  MAPE 22.8%" in text
    assert [line[:8] for line in text.splitlines()[-2:]] == ["Sep 2007", "Oct 2007"]


def test_forecast_shows_outliers_and_overrides():
    flags = ["--outliers", "replace", "--override", "fan:2=777", "--override", "1=-100%"]
    text = output("forecast", HISTORY.parents[1] / "shop/history.csv", "--periods", 2, *flags)
    assert "900 in period 15 read as" in text
    assert "Before overrides" in text
    assert "777" in text
    assert "TSB" in text


def test_plan_leads_with_the_decision(saved):
    text = output("plan", "production", saved({"problem": thesis()}), "--value-of-information")
    assert text.splitlines()[0].endswith("unit: make 650 / 650 / 650 / 830 in periods 1 to 4")
    assert "745,730" in text
    assert "would save 3,280" in text


def test_a_saved_plan_simulates_as_a_fresh_one_does(saved):
    plan = saved(output("plan", *EXAMPLE, "--json"), "plan.json")
    flags = ["--paths", 500, "--no-compare", "--json"]
    assert output("simulate", *EXAMPLE, *flags, "--plan", plan) == output(
        "simulate", *EXAMPLE, *flags
    )


def test_one_file_serves_plan_and_simulate(saved):
    commitments = [{"product": "unit", "values": [700] * 4}]
    file = saved({"problem": thesis(), "value_of_information": True, "commitments": commitments})
    assert "/ 830" in output("plan", "production", file)
    text = output("simulate", "production", file, "--whole-path")
    assert "700 / 700" in text
    assert "Lower bound on cost" in text


def test_call_reaches_a_server_named_by_the_environment(saved, server):
    before = server.metric("hedgeplan_calls_total")
    environment = {**os.environ, "HEDGEPLAN_SERVER": server.grpc}
    result = run("call", "PlanProduction", saved({"problem": thesis()}), env=environment)
    assert json.loads(result.stdout)["expected_cost"] == pytest.approx(745_730, abs=1)
    assert server.metric("hedgeplan_calls_total") == before + 1


@pytest.mark.parametrize(
    ("content", "status", "words"),
    [
        ({"problem": thesis({"holding_cost": -1})}, 2, "problem.products[0].holding_cost: must be"),
        ({"problem": thesis(), "slove": {}}, 2, "did you mean solve?"),
        ({"problem": thesis(demand=scenario_set([[5000]]))}, 3, "No feasible plan"),
        ("{", 2, "line 1"),
    ],
)
def test_an_error_is_one_line_and_a_status(saved, content, status, words):
    result = run("plan", "production", saved(content))
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (status, "", 1)
    assert words in result.stderr


def test_history_prints_json_apart_from_its_assumptions(saved):
    table = saved("MATNR;BUDAT;MENGE\n007;15.01.2025;1.200,5\n007;03.03.2025;n/a", "sap.csv")
    result = run("history", table, "--period", "month", "--json")
    found = json.loads(result.stdout)
    assert found["series"] == [
        {"product": "007", "start": "2025-01-01", "values": [1200.5, 0, None]}
    ]
    assert (found["period"], found["partial_last_period"]) == ("month", True)
    assert result.stderr.splitlines() == [f"sap.csv: {each}" for each in found["assumptions"]]


def test_history_shows_each_end_and_the_total(saved):
    lines = output("history", HISTORY).splitlines()
    assert lines[1].endswith("32 months, Jan 2005 to Aug 2007")
    assert lines[-1].split()[2:7] == ["405", "352", "1,013", "881", "981"]
    assert r"[b]\x1b[2J" in output("history", saved("item,date,qty\n[b]\x1b[2J,2025-01,1", "a.csv"))


def test_the_flags_for_tables_reach_every_command(saved):
    table = saved("date,qty\n" + "".join(f"01/{m:02}/2025,1.000\n" for m in range(1, 7)), "a.csv")
    flags = ["--date-order", "dmy", "--decimal", "comma", "--periods", 1, "--json"]
    (forecast,) = json.loads(output("forecast", table, *flags))["forecasts"]
    assert (forecast["dates"], forecast["mean"]) == (["2025-07-01"], [1000])
    assert "1000.0" in output("scenarios", "--history", table, "--count", 1, *flags)
    assert "--date-order" not in output("plan", "production", "--help")


def test_a_table_of_scenarios_feeds_planners_and_reduction(saved):
    table = saved("scenario,item,1,2\nlow,unit,1,2\nhigh,unit,3,4\nlow,other,9,9", "a.csv")
    plant = saved({"problem": simple(2, None, {"id": "unit"})})
    assert "for 2 scenarios" in output("plan", "production", plant, "--demand", table)
    kept = json.loads(output("scenarios", table, "--reduce-to", 1, "--json"))
    assert len(kept["scenario_set"]["scenarios"]) == 1


@pytest.mark.parametrize(
    ("text", "flags", "start"),
    [
        ("series:\n- product: a\n  valeus: [1]", [], "Error: FILE, line 3: series[0].valeus"),
        ("series: [{product: a, values: 1}]\nperiods: -1", [], "Error: FILE, line 2: periods"),
        # The value at fault is the flag's, not the file's.
        ("series: [{product: a, values: 1}]\nperiods: 1", ["--periods", 10**9], "Error: periods"),
    ],
)
def test_an_error_in_a_request_points_at_its_line(saved, text, flags, start):
    file = saved(text, "request.yaml")
    assert run("forecast", file, *flags).stderr.replace(str(file), "FILE").startswith(start)


def test_a_users_text_stays_text(saved):
    name = "[red]x[/y]\x1b[2J"
    problem = simple(1, scenario_set([[5]], products=[name]), {"id": name}, committed_periods=1)
    assert r"[red]x[/y]\x1b[2J" in output("simulate", "production", saved({"problem": problem}))


def test_a_terminal_shows_progress():
    ours, theirs = pty.openpty()
    command, shown = [HEDGEPLAN, "simulate", *EXAMPLE, "--json"], b""
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=theirs, env=environment
    ) as process:
        os.close(theirs)
        with os.fdopen(ours, "rb", buffering=0) as terminal, contextlib.suppress(OSError):
            while chunk := terminal.read(4096):
                shown += chunk
    assert process.returncode == 0
    assert b"Tuning" in shown
    assert b"Simulating" in shown


def test_a_saved_fit_feeds_projections_scenarios_and_planners(saved):
    vintages = ROOT / "examples/evolving-forecasts/vintages.csv"
    fit = saved(output("evolution", "fit", vintages, "--json"), "fit.json")
    assert output("evolution", "project", fit, "--periods", 2).startswith("Total demand  368,")
    tree = saved(
        output("scenarios", "--demand", fit, "--periods", 2, "--branches", "3,2", "--json"),
        "tree.json",
    )
    plant = saved({"problem": simple(2, None, {"id": "valve"})})
    assert "for 6 scenarios" in output("plan", "production", plant, "--demand", tree)


def test_saved_levels_are_simulated(saved):
    stock_point = ROOT / "examples/evolving-forecasts/stock-point.yaml"
    plan = saved({"base_stock_levels": [0]})
    run = json.loads(output("simulate", "base-stock", stock_point, "--plan", plan, "--json"))
    assert run["fixed"]["service_level"] == pytest.approx(0, abs=1e-9)


def test_plan_sweeps_explains_and_writes_its_model(saved, tmp_path):
    flags = ["--sweep", "holding-cost=1,3", "--relative", "--mps", tmp_path / "model.mps"]
    text = output(
        "plan", "production", saved({"problem": thesis(common_inventory_periods=[7])}), *flags
    )
    assert "892,433" in text  # Table 5.16.
    assert "one unit more capacity on line in period" in text
    assert (tmp_path / "model.mps").read_text().endswith("ENDATA\n")


@pytest.mark.parametrize(
    ("command", "model"), [(["revise-season"], "season"), (["simulate", "mix"], "mix")]
)
def test_a_request_can_come_through_a_pipe(command, model):
    piped = run(*command, "/dev/stdin", input=starter(model).read_text())
    assert (piped.stderr, piped.stdout) == ("", output(*command, starter(model)))


def test_an_objective_is_refused_beside_a_plan_that_it_cannot_change(saved):
    plan = saved({"allocations": [{"product": "resin", "contract": 5}]})
    result = run("simulate", "mix", starter("mix"), "--plan", plan, "--objective", "cvar")
    assert (result.returncode, "not both" in result.stderr) == (2, True)


def test_inputs_that_do_not_fit_the_table_are_counted(saved):
    problem = {
        "periods": 1,
        "inputs": [{"id": f"part {n}", "price": 1} for n in range(7)],
        "outputs": [{"id": "unit"}],
        "observations": [{"inputs": [1] * 7, "outputs": [9]}],
        "demand": scenario_set([[5]]),
    }
    assert "1 more input is in" in output("plan", "inputs", saved({"problem": problem}))


@pytest.mark.parametrize("flag", ["--drain-seconds", "--job-retention-days"])
def test_nan_is_no_amount_of_time(flag):
    result = run("serve", flag, "nan", "--grpc", "no address")
    assert (result.returncode, f"'{flag}'" in result.stderr) == (2, True)
