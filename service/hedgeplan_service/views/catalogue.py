"""The one table from RPC to its view and its report. Each takes the request and the response."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from hedgeplan_service.views import (
    base_stock,
    evolution,
    forecast,
    inputs,
    mix,
    production,
    releases,
    scenarios,
    season,
    text,
)
from hedgeplan_service.views.blocks import Block, Facts, Note
from hedgeplan_service.views.charts import Report
from hedgeplan_service.views.reports import base_stock as base_stock_reports
from hedgeplan_service.views.reports import demand as demand_reports
from hedgeplan_service.views.reports import inputs as inputs_reports
from hedgeplan_service.views.reports import mix as mix_reports
from hedgeplan_service.views.reports import production as production_reports
from hedgeplan_service.views.reports import releases as releases_reports
from hedgeplan_service.views.reports import season as season_reports


class View(NamedTuple):
    """How one RPC's answer is shown. A `headline` also leads the summary among its tables."""

    title: str
    body: Callable[[Any, Any], list[Block]]
    report: Callable[[Any, Any], Report]
    headline: Callable[[Any, Any], str] | None = None

    def blocks(self, request: Any, response: Any, more: Sequence[Facts | Note] = ()) -> list[Block]:
        """Its facts and tables, then its warnings. `more` facts join those that it starts with."""
        body = self.body(request, response)
        for facts in more:
            if isinstance(facts, Facts) and isinstance(first := body[0], Facts):
                body[0] = Facts({**first.rows, **facts.rows})
        notes = [each for each in more if isinstance(each, Note)]
        return [*body, *(text.warnings(response.warnings) or [""] * bool(notes)), *notes]


VIEWS = {
    "ForecastDemand": View("Forecast", forecast.forecast_view, demand_reports.forecast),
    "ReviseSeason": View("Season's forecast", season.revision_view, demand_reports.season),
    "FitEvolution": View("Forecast revisions", evolution.fit_view, demand_reports.evolution),
    "ProjectDemand": View("Projected demand", evolution.projection_view, demand_reports.projection),
    "GenerateScenarios": View("Scenarios", scenarios.scenarios_view, demand_reports.scenarios),
    "PlanProduction": View(
        "Production plan", production.plan_view, production_reports.report, production.headline
    ),
    "SimulateProduction": View(
        "Production, simulated",
        production.simulation_view,
        production_reports.report,
        production.headline,
    ),
    "PlanMix": View("Product mix", mix.plan_view, mix_reports.report),
    "SimulateMix": View("Product mix, simulated", mix.simulation_view, mix_reports.report),
    "PlanSeason": View("Season plan", season.plan_view, season_reports.plan),
    "SimulateSeason": View("Season, simulated", season.simulation_view, season_reports.simulation),
    "PlanInputs": View("Inputs and outputs", inputs.plan_view, inputs_reports.plan),
    "SimulateInputs": View(
        "Inputs and outputs, simulated", inputs.simulation_view, inputs_reports.simulation
    ),
    "PlanBaseStock": View("Base stock", base_stock.plan_view, base_stock_reports.plan),
    "SimulateBaseStock": View(
        "Base stock, simulated", base_stock.simulation_view, base_stock_reports.simulation
    ),
    "PlanReleases": View("Release plan", releases.plan_view, releases_reports.plan),
    "SimulateReleases": View(
        "Releases, simulated", releases.simulation_view, releases_reports.simulation
    ),
    "FitClearingFunction": View(
        "Clearing function", releases.fit_view, releases_reports.clearing_function
    ),
}
