"""A production plan's commitments in words, with frozen periods apart from new ones."""

from collections.abc import Mapping, Sequence

from hedgeplan.v1 import production_pb2 as pb
from hedgeplan_service.views import text
from hedgeplan_service.views.production_trust import Request, Response, doubts


def rows(request: Request, response: Response) -> dict[str, str]:
    """Labelled lines. A plan in doubt is proposed, under its reasons."""
    frozen, dates = _frozen(request), response.dates
    new, old = list[str](), list[str]()
    for each in response.commitments:
        count = len(frozen[each.product].values) if each.product in frozen else 0
        if count:
            old.append(f"{each.product}: {_amounts(each.values[:count], dates)}")
        if parts := _parts(each, count, dates):
            new.append(f"{each.product}: {'; '.join(parts)}")
    new, old = _shortened(new), _shortened(old)
    fixed = _workers(request, list(frozen.values()))
    for resource, workers in list(_workers(request, response.commitments).items())[
        : text.MAX_DETAILED
    ]:
        count = len(fixed.get(resource, ()))
        for lines, first, part in ((old, 0, workers[:count]), (new, count, workers[count:])):
            if part:
                lines.append(f"{resource}: {_amounts(part, dates, first, ' workers')}")
    nothing = "nothing new" if old else "nothing: output is decided as demand comes in"
    decision = "\n".join(map(text.printable, new)) or nothing
    if why := doubts(response):
        found = {"Check first": f"Do not commit to this plan yet: {why}. See the notes."}
        found["Proposed"] = decision
    else:
        found = {"Commit now": decision}
    return found | ({"Already frozen": "\n".join(map(text.printable, old))} if old else {})


def sentence(request: Request, response: Response) -> str:
    """The same for a headline, as each product's total."""
    frozen = {product: len(each.values) for product, each in _frozen(request).items()}
    spans = [(each, frozen.get(each.product, 0), len(each.values)) for each in response.commitments]
    new = [(each, first, end) for each, first, end in spans if end > first]
    opening = f"Check before committing: {why}. " if (why := doubts(response)) else ""
    if not new:
        if any(frozen.values()):
            return f"{opening}Nothing has to be committed beyond what is already frozen."
        return f"{opening}Nothing has to be committed now: decide output as demand comes in."
    totals = [f"{text.number(sum(c.values[first:]))} of {c.product}" for c, first, _ in new]
    first, end = min(first for _, first, _ in new), max(end for _, _, end in new)
    making = f"{text.listed(totals)} in {text.periods_between(response.dates, first, end)}"
    besides = ", besides what is already frozen" * any(frozen.values())
    return f"{opening}{'The plan is to make' if why else 'Commit now to making'} {making}{besides}."


def _frozen(request: Request) -> Mapping[str, pb.Commitment]:
    given = request.frozen if isinstance(request, pb.PlanProductionRequest) else ()
    return {each.product: each for each in given}


def _parts(commitment: pb.Commitment, frozen: int, dates: Sequence[str]) -> list[str]:
    parts = []
    if values := commitment.values[frozen:]:
        parts.append(f"make {_amounts(values, dates, frozen)}")
    if commitment.HasField("opening_inventory"):
        parts.append(f"open and close with {text.number(commitment.opening_inventory)}")
    if commitment.common_inventory:
        parts.append(f"common stock {' / '.join(text.numbers(commitment.common_inventory))}")
    return parts


def _amounts(values: Sequence[float], dates: Sequence[str], first: int = 0, unit: str = "") -> str:
    when = text.periods_between(dates, first, first + len(values))
    return f"{' / '.join(text.numbers(values))}{unit} in {when}"


def _workers(request: Request, commitments: Sequence[pb.Commitment]) -> dict[str, list[float]]:
    """The longest list for each resource."""
    problem, found = request.problem, dict[str, list[float]]()
    made_on = {each.id: each.resource or problem.resources[0].id for each in problem.products}
    for each in commitments:
        if len(each.workers) > len(found.get(made_on[each.product], ())):
            found[made_on[each.product]] = list(each.workers)
    return found


def _shortened(lines: list[str]) -> list[str]:
    more = len(lines) - text.MAX_DETAILED
    rest = [f"and {text.counted(more, 'more product')} in the output of --out or --json"]
    return lines[: text.MAX_DETAILED] + rest * (more > 0)
