"""What a production plan costs and earns: first what can be achieved, then anything optimistic."""

from typing import NamedTuple

from hedgeplan.v1 import production_pb2 as pb
from hedgeplan.v1.plant_pb2 import PRODUCTION_OBJECTIVE_PROFIT
from hedgeplan.v1.statistics_pb2 import Summary
from hedgeplan_service.views import text
from hedgeplan_service.views.production_trust import Request, Response, optimism

_CAUSES = {
    "fixed": "fixed",
    "production": "production",
    "overtime": "overtime",
    "holding": "stock",
    "backlog": "backlog",
    "lost_sales": "lost sales",
    "below_safety_stock": "below safety stock",
    "setups": "setups",
    "subcontracting": "bought in",
    "wages": "wages",
    "hiring": "hiring",
    "layoffs": "layoffs",
    "final_backlog": "making the last backlog",
    "salvage": "credit for stock left",
}


class Figures(NamedTuple):
    """`money` has "cost", and "profit" if there are prices; the objective's comes first."""

    money: dict[str, Summary]
    fill_rate: float
    optimism: str  # Why they cannot be achieved, if they cannot.

    @property
    def aim(self) -> str:
        """What the plan is judged by."""
        return next(iter(self.money))


def for_profit(request: Request) -> bool:
    """Whether profit comes first."""
    return request.problem.objective == PRODUCTION_OBJECTIVE_PROFIT


def figures(request: Request, response: Response) -> list[Figures]:
    """Those to lead with; then the planning model's own, if they are others and optimistic."""

    def money(cost: Summary, profit: Summary) -> dict[str, Summary]:
        earned = {"profit": profit} if response.HasField("profit") else {}
        return earned | {"cost": cost} if for_profit(request) else {"cost": cost} | earned

    why = optimism(request, response)
    own = Figures(money(response.cost, response.profit), response.fill_rate, why)
    if (
        why
        and isinstance(response, pb.PlanProductionResponse)
        and response.HasField("rolling_cost")
    ):
        achievable = money(response.rolling_cost, response.rolling_profit)
        return [Figures(achievable, response.rolling_fill_rate, ""), own]
    return [own]


def causes(response: Response) -> dict[str, float]:
    """The parts of the response's own cost that do not round to 0."""
    parts = {label: getattr(response.cost_breakdown, name) for name, label in _CAUSES.items()}
    scale = _scale(response, parts)
    return {label: n for label, n in parts.items() if text.number(n, scale).strip("0.")}


def rows(request: Request, response: Response) -> dict[str, str]:
    """Labelled lines for money and service."""
    first, *second = figures(request, response)
    found = {}
    for name, summary in first.money.items():
        found[_label(response, first, name)] = text.spread(summary)
        if name == "cost" and not second:
            found["Made up of"] = _made_up_of(response)
    if (aim := first.money[first.aim]).std_dev > 1e-9 * abs(aim.mean):
        worst = f"the worst {aim.cvar_tail:.0%} average"
        of_what = f" a {first.aim} of" * (len(first.money) > 1)
        found["Bad case"] = f"{worst}{of_what} {text.number(aim.cvar)}"
    if isinstance(response, pb.SimulateProductionResponse):
        return found | {"Service": service(response.fill_rate, response.stockout_probability)}
    found["Service"] = f"{text.percent(first.fill_rate)} of demand on time"
    if first.optimism:
        found["Why optimistic"] = f"{first.optimism}. To budget, simulate it."
    for own in second:
        amounts = [f"a {name} of {text.number(each.mean)}" for name, each in own.money.items()]
        on_time = f"{text.percent(own.fill_rate)} on time"
        found["Optimistic"] = (
            f"{text.listed([*amounts, on_time])}, because {own.optimism}.\n"
            "The figures and tables below are of this optimistic plan."
        )
        found["Made up of"] = _made_up_of(response)
    return found


def sentence(request: Request, response: Response) -> str:
    """The same for a headline."""
    first = figures(request, response)[0]
    amount, why = text.spread(first.money[first.aim]), first.optimism
    if not why:
        on_time = text.percent(first.fill_rate)
        return f"Expect a {first.aim} of {amount}, and {on_time} of demand on time."
    if isinstance(response, pb.SimulateProductionResponse):
        side = "most" if first.aim == "profit" else "least"
        return f"Expect a {first.aim} of at {side} {amount}: here {why}."
    return f"An optimistic {first.aim} is {amount}: {why}. To budget, simulate it."


def service(fill_rate: float, stockout: float) -> str:
    """How well a simulation's customers were served."""
    on_time, risk = text.percent(fill_rate), text.percent(stockout)
    return f"{on_time} of demand on time, and a {risk} chance of ever running out"


def _label(response: Response, shown: Figures, name: str) -> str:
    if not shown.optimism:
        return f"Expected {name}"
    if isinstance(response, pb.PlanProductionResponse):
        return f"Optimistic {name}"
    return f"{'Upper' if name == 'profit' else 'Lower'} bound on {name}"


def _made_up_of(response: Response) -> str:
    parts = causes(response)
    scale = _scale(response, parts)
    return ", ".join(f"{label} {text.number(n, scale)}" for label, n in parts.items()) or "nothing"


def _scale(response: Response, parts: dict[str, float]) -> float:
    """A credit can bring the total to 0, or below."""
    return max(map(abs, [response.cost.mean, *parts.values()]))
