"""A response as HTML that needs nothing else."""

import itertools
from collections.abc import Sequence
from typing import Any

from hedgeplan_service.views.blocks import Block, Facts, Note
from hedgeplan_service.views.catalogue import VIEWS
from hedgeplan_service.web.html import render


def report(rpc: str, request: Any, response: Any, more: Sequence[Facts | Note] = ()) -> str:
    """A whole page."""
    return render("report.html", **contents(rpc, request, response, more))


def contents(
    rpc: str,
    request: Any,
    response: Any,
    more: Sequence[Facts | Note] = (),
    salt: str = "",
    lead: Sequence[Facts | Note] = (),
) -> dict[str, Any]:
    """What `article.html` shows: the decision, facts and warnings, then charts, then tables."""
    from hedgeplan_service.web.drawing import svg  # Matplotlib takes half a second to import.

    view = VIEWS[rpc]
    headline, charts = view.report(request, response)
    blocks = [*lead, *view.blocks(request, response, more)]
    notes = [block for block in blocks if isinstance(block, Note)]
    others = [block for block in blocks if block and not isinstance(block, Note)]
    facts = list(itertools.takewhile(lambda block: isinstance(block, Facts), others))
    return {
        "title": view.title,
        "headline": headline,
        "summary": _with_kinds([*facts, *notes]),
        "charts": [(chart.title, svg(chart, f"{salt}{n}")) for n, chart in enumerate(charts)],
        "details": _with_kinds(others[len(facts) :]),
    }


def _with_kinds(blocks: Sequence[Block]) -> list[tuple[str, Block]]:
    return [(type(block).__name__, block) for block in blocks]
