"""The page's one action: plan an example with the form's changes, simulate it, and draw both."""

import base64
import copy
import io
import secrets
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from hedgeplan import (
    DeadlineExceededError,
    InfeasibleError,
    InputFileError,
    InvalidRequestError,
    read_history,
    read_request,
)
from hedgeplan._messages import fill
from hedgeplan_service.runtime.route import Route
from hedgeplan_service.starters import starter
from hedgeplan_service.views import production_trust, text
from hedgeplan_service.views.blocks import Facts, Note
from hedgeplan_service.web import form
from hedgeplan_service.web.html import render
from hedgeplan_service.web.report import contents
from hedgeplan_service.web.site import READING

Kind = TypeVar("Kind")

MAX_UPLOAD_BYTES = 32 * 2**20
MAX_PRODUCTS = 10


class Model(NamedTuple):
    """A planner's RPCs end in `name`. Its decisions are the lists `amounts` within `decisions`."""

    name: str
    decisions: str
    amounts: tuple[str, ...]
    listed_in: str = ""  # The problem's field that describes each product.


_MODELS = {
    "production": Model("Production", "commitments", ("values",), "products"),
    "mix": Model("Mix", "allocations", ("contract", "reserve")),
    "season": Model("Season", "starts", ("quantity",)),
    "inputs": Model("Inputs", "outputs", ("production",), "outputs"),
    "base-stock": Model("BaseStock", "base_stock_levels", ("base_stock_levels",)),
    "releases": Model("Releases", "decisions", ("base_stock_levels",)),
}


def run(routes: Mapping[str, Route], asked: object) -> dict[str, Any]:
    """The form's new fields; and the result, or the error that one of those fields led to."""
    given = _expect(asked, dict, "")
    if (name := _expect(given.get("model"), str, "model")) not in _MODELS:
        raise InvalidRequestError("model", f"must be one of {', '.join(_MODELS)}")
    model, fields = _MODELS[name], read_request(starter(name))
    plan, simulate = routes[f"Plan{model.name}"], routes[f"Simulate{model.name}"]
    request: Any = plan.rpc.request_type()
    fill(request, fields)
    upload = _expect(given.get("history") or {}, dict, "history")
    notes = _use_history(request.problem, model, upload) if upload else []
    values = list(form.fields_of(request))
    form.apply(values, _texts(given, "values"))

    def answer(amounts: list[form.Field], **outcome: object) -> dict[str, Any]:
        groups = {"values": form.grouped(values), "amounts": form.grouped(amounts)}
        return {"fields": render("fields.html", **groups, kept=is_kept), **outcome}

    is_kept, trial = given.get("amounts") is not None, simulate.rpc.request_type()
    amounts: list[form.Field] = []
    try:
        planned: Any = plan.call(request)
        fill(trial, {model.decisions: getattr(planned, model.decisions)})
        amounts = form.amounts_of(trial, model.amounts)
        form.apply(amounts, _texts(given, "amounts"))
        fill(trial, {"problem": request.problem})
        response: Any = simulate.call(trial)
    except (InvalidRequestError, InfeasibleError, DeadlineExceededError) as error:
        return answer(amounts, error={"field": getattr(error, "field", ""), "message": str(error)})
    shown: list[Facts | Note] = [_plan(amounts, is_kept), *notes]
    making = []
    if name == "production" and not is_kept:
        production_trust.carry_warnings(planned, response)
        making.append(Facts(production_trust.making(request, planned)))
    result = contents(simulate.rpc.name, trial, response, making, secrets.token_hex(4), shown)
    return answer(amounts, result=render("article.html", **result))


def _plan(amounts: list[form.Field], is_kept: bool) -> Facts:
    lines = [
        f"{each.group}: " * bool(each.group)
        + f"{each.label.lower()} "
        + " / ".join(text.numbers(list(map(float, each.value.split()))))
        for each in amounts
    ]
    return Facts({"Your amounts" if is_kept else "Planned": "\n".join(lines) or "none"})


def _use_history(problem: Any, model: Model, upload: dict[str, Any]) -> list[Note]:
    """Take demand from a file. Each of its products gets the example's costs, to be changed."""
    if not hasattr(problem, "periods"):
        raise InvalidRequestError("history", "this example takes no history; choose another")
    name, content = (_expect(upload.get(key), str, "history") for key in ("name", "content"))
    if len(content) * 3 // 4 > MAX_UPLOAD_BYTES:
        raise InvalidRequestError("history", f"the limit here is {MAX_UPLOAD_BYTES // 2**20} MiB")
    reading: Any = {k: v for k, v in _texts(upload, "reading").items() if v in READING.get(k, ())}
    try:
        history = read_history(io.BytesIO(base64.b64decode(content)), name=name[:200], **reading)
    except (InputFileError, ValueError) as error:
        raise InvalidRequestError("history", str(error)) from None
    most = MAX_PRODUCTS if model.listed_in == "products" else 1
    series = sorted(history.series, key=lambda each: -_total(each.values))[:most]
    fill(problem.demand, {"history": {"series": series, "period": history.period}})
    if model.listed_in:
        example = getattr(problem, model.listed_in)[0]
        copies = [copy.deepcopy(example) for _ in series]
        for each, own in zip(copies, series, strict=True):
            each.id = own.product
        fill(problem, {model.listed_in: copies})
    fewer = [f"The page plans the best-selling {most} of {len(history.series):,} products."]
    return [
        Note(sentence) for sentence in history.assumptions + fewer * (len(history.series) > most)
    ]


def _total(values: Sequence[float]) -> float:
    return sum(value for value in values if value > 0)


def _texts(owner: dict[str, Any], name: str) -> dict[str, str]:
    texts = _expect(owner.get(name) or {}, dict, name)
    return {key: _expect(value, str, name) for key, value in texts.items()}


def _expect(value: Any, kind: type[Kind], field: str) -> Kind:
    if not isinstance(value, kind):
        raise InvalidRequestError(field, "is not what the page sends")
    return value
