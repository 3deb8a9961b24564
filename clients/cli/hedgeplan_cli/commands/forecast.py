"""`hedgeplan forecast`."""

from pathlib import Path
from typing import Any

import click

from hedgeplan import read_history
from hedgeplan.v1.forecast_pb2 import ForecastDemandRequest
from hedgeplan_cli import requests
from hedgeplan_cli.options import FILE
from hedgeplan_cli.session import Session, with_session
from hedgeplan_cli.views.forecast import forecast_view

_REQUEST_SUFFIXES = (".json", ".yaml", ".yml")


@click.command()
@click.argument("file", type=FILE)
@click.option("--periods", type=click.IntRange(1), help="How far to forecast.  [default: a season]")
@click.option(
    "--season-length",
    type=click.IntRange(1),
    help="Periods per season; 1 for none.  [default: follows the dates]",
)
@click.option("--method", type=click.Choice(["decomposition"]), help="How to forecast.")
@click.option(
    "--form",
    "decomposition_form",
    type=click.Choice(["multiplicative", "additive", "pseudo-additive"]),
    help="The form of a decomposition.  [default: multiplicative]",
)
@click.option("--backtest-periods", type=int, help="How many of the latest periods to test on.")
@with_session
def forecast(session: Session, file: Path, **flags: Any) -> None:
    """Forecast demand. FILE is a CSV history, or a request in JSON or YAML."""
    if file.suffix.lower() in _REQUEST_SUFFIXES:
        request = requests.load(file, ForecastDemandRequest)
    else:
        request = ForecastDemandRequest(**vars(read_history(file)))
    requests.override(request, **flags)
    response = session.call("ForecastDemand", request)
    session.show(response, lambda: forecast_view(response))
