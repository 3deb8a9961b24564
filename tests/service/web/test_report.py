import html.parser
import json

import pytest

from hedgeplan._contract import RPCS
from hedgeplan_service.views.catalogue import VIEWS
from hedgeplan_service.web.report import report
from tests.support.requests import SMALL, message

HOSTILE = '_<img src=x onerror="a()">$\\frac$ {{ 7 * 7 }} 扇'


class Page(html.parser.HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data)


def test_every_rpc_that_computes_has_a_view():
    assert set(VIEWS) == {name for name, rpc in RPCS.items() if rpc.computes}


@pytest.mark.parametrize("rpc", SMALL)
def test_a_report_stands_alone_and_keeps_names_as_text(client, rpc):
    fields = json.dumps(SMALL[rpc][0], default=list)
    for name in ("unit", "p0", "part"):
        fields = fields.replace(f'"{name}"', json.dumps(HOSTILE))
    request = message(rpc, json.loads(fields))
    page = Page(report(rpc, request, client.call(rpc, request)))
    assert page.tags.index("p") < page.tags.index("svg")  # The decision comes first.
    assert not {"img", "script", "link", "iframe"} & set(page.tags)
    assert all(link.startswith("#") for link in page.links)
    text = "".join(page.texts)
    assert " nan" not in text.lower()
    assert (HOSTILE in text) == ("onerror" in text)


def test_a_production_report_has_the_charts_that_fit_it(client):
    request = message("PlanProduction", SMALL["PlanProduction"][0])
    request.problem.staging, request.sampling.count = "STAGING_ROLLING", 200
    run = client.plan_production(request)
    headline, charts = VIEWS["PlanProduction"].report(request, run)
    assert headline.startswith("Commit now to making ")
    by_title = {chart.title: chart for chart in charts}
    assert by_title["Load on line"].limits == {"Capacity": [1_000] * 3}
    assert by_title["Load on line"].bars["Regular"] == run.resources[0].regular_load
    [band] = by_title["Closing stock of unit"].bands
    assert (band.name, band.high) == ("90% range", run.products[0].inventory.quantiles[2].values)
