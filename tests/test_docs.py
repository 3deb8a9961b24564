"""What the docs show is what happens."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

from hedgeplan import read_request
from hedgeplan._contract import RPCS
from hedgeplan._messages import fill
from hedgeplan.v1.demand_pb2 import DemandModel
from hedgeplan_cli.commands.serve import serve
from tests.support.cli import output
from tests.support.demand import source
from tests.support.server import ROOT

PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("examples/*/*.md")),
]


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks(language, pages=PAGES):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [block for page in pages for block in pattern.findall(page.read_text())]


@pytest.fixture(autouse=True)
def _beside_the_examples(monkeypatch, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)


def test_the_readme_shows_what_the_demo_prints():
    recipe = re.search(r"demo:.*\n\t@\S+hedgeplan (.*\\\n.*)", (ROOT / "Makefile").read_text())
    printed = output(*recipe[1].replace("\\\n", " ").split())
    shown, number = blocks("text")[0], re.compile(r"-?\d[\d,]*\.?\d*")
    assert number.sub("", printed).split() == number.sub("", shown).split()
    # Another processor can change the last digits.
    ours, theirs = (
        [float(n.replace(",", "")) for n in number.findall(t)] for t in (printed, shown)
    )
    assert ours == pytest.approx(theirs, rel=0.002, abs=1)
    assert len(printed.splitlines()) <= 25


@pytest.mark.parametrize("code", blocks("python"), ids=lambda _: "")
def test_python_examples_run(code, capsys, server):
    exec(code.replace("127.0.0.1:50051", server.grpc), {})
    assert re.search(r"\d", capsys.readouterr().out)


def commands_of(page):
    return re.findall(r"^hedgeplan ([^#\n]*)", "".join(blocks("sh", [page])), re.MULTILINE)


@pytest.mark.parametrize("page", list(filter(commands_of, PAGES)), ids=name_of)
def test_a_pages_commands_run_in_order(page):
    for command in commands_of(page):
        words, _, saved = command.partition(" > ")
        printed = output(*shlex.split(words))
        assert re.search(r"\d|Wrote", printed)
        if saved:
            Path(saved).write_text(printed)


@pytest.mark.parametrize("script", blocks("sh", [ROOT / "docs/erp.md"]), ids=lambda _: "")
def test_curl_examples_run(script, server):
    script = "no_proxy=127.0.0.1; export no_proxy\n" + script.replace("127.0.0.1:8080", server.http)
    printed = subprocess.run(["sh", "-ec", script], capture_output=True, text=True, check=True)
    assert '"forecasts":[{"product":"fan"' in printed.stdout


def test_every_server_flag_and_metric_is_listed(server):
    page = (ROOT / "docs/operations.md").read_text()
    assert set(re.findall(r"`(--[a-z-]+)`", page)) == {option.opts[0] for option in serve.params}
    metrics = re.findall(r"^# TYPE hedgeplan_(\w+)", server.get("/metrics"), re.MULTILINE)
    assert [name for name in metrics if f"`{name}`" not in page] == []


@pytest.mark.parametrize(
    "text", blocks("yaml", [ROOT / "docs/demand.md"]), ids=lambda text: text[:7]
)
def test_demand_examples_are_valid(text, tmp_path):
    (tmp_path / "demand.yaml").write_text(text)
    fill(model := DemandModel(), read_request(tmp_path / "demand.yaml"))
    products = list(dict.fromkeys(re.findall(r"product: (\w+)", text)))
    assert source(model, 3, products).mean.min() > 0


def test_every_rpc_and_warning_is_listed():
    code = "".join(path.read_text() for path in ROOT.glob("service/**/*.py"))
    before = r'notices\.add\(|cautions(?:\.append\(|, )\(|"[a-z_]+": \((?="[A-Z]+_)'
    raised = set(re.findall(rf'(?:{before})\s*"([A-Z_]+)"', code))
    page = (ROOT / "docs/api.md").read_text()
    assert raised == set(re.findall(r"^\| `([A-Z_]+)`", page.split("## Warnings")[1], re.MULTILINE))
    assert all(f"`{name}`" in page for name in RPCS)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / (target or page.name)
        assert linked.exists()
        headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
