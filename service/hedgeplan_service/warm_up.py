"""Compiling or loading every kernel, so that no real call waits for that."""

import functools
from collections.abc import Mapping

from hedgeplan._messages import fill
from hedgeplan_service.demand import warm_up as demand
from hedgeplan_service.models.base_stock import warm_up as base_stock
from hedgeplan_service.models.mix import warm_up as mix
from hedgeplan_service.models.production import warm_up as production
from hedgeplan_service.models.releases import warm_up as releases
from hedgeplan_service.models.season import warm_up as season
from hedgeplan_service.routes import ROUTES
from hedgeplan_service.runtime.route import Action, Route
from hedgeplan_service.web import what_if
from hedgeplan_service.web.site import RUN


def warm_routes() -> Mapping[str, Route | Action]:
    """The route table and the page's action, once tiny calls have gone through them."""
    demand.draw_samples()
    for part in (demand, base_stock, mix, production, releases, season):
        for rpc, fields in part.CALLS:
            fill(request := ROUTES[rpc].rpc.request_type(), fields)
            ROUTES[rpc].call(request)
    return {**ROUTES, RUN: Action(functools.partial(what_if.run, ROUTES))}
