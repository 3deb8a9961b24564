"""The `hedgeplan` command, run as a process or, faster, within the test's own."""

import subprocess

from click.testing import CliRunner

from hedgeplan_cli.main import hedgeplan
from tests.support.server import HEDGEPLAN, ROOT


def run(*words, **options):
    command = [HEDGEPLAN, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=200, **options)


def output(*words):
    result = CliRunner().invoke(hedgeplan, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout
