import base64
import html
import re

import pytest

from hedgeplan import InvalidRequestError
from hedgeplan_service.routes import ROUTES
from hedgeplan_service.starters import TITLES
from hedgeplan_service.web import what_if


def run(model, **others):
    return what_if.run(ROUTES, {"model": model, **others})


def inputs(answer, kind):
    found = re.findall(rf'<input name="(\S+)" value="(.*?)" data-kind="{kind}"', answer["fields"])
    return {name: html.unescape(value) for name, value in found}


def headline(answer):
    return re.search(r'class="headline">(.*?)<', answer["result"])[1]


def upload(text):
    return {"name": "sales.csv", "content": base64.b64encode(text.encode()).decode()}


@pytest.mark.parametrize("model", TITLES)
def test_each_example_runs_and_follows_typed_amounts(model):
    first = run(model)
    amounts = {
        name: " ".join(str(0.7 * float(each)) for each in value.split())
        for name, value in inputs(first, "amounts").items()
    }
    typed = run(model, values=inputs(first, "values"), amounts=amounts)
    assert (">Planned<" in first["result"], "Your amounts" in typed["result"]) == (True, True)
    assert headline(typed) != headline(first)


@pytest.mark.parametrize("typed", ["1,200", "-5", "1 2"])
def test_a_bad_value_is_an_error_of_its_field(typed):
    path = "problem.resources[0].regular_capacity"
    try:
        field = run("production", values={path: typed})["error"]["field"]
    except InvalidRequestError as error:
        field = error.field
    assert field.startswith(path)


def test_an_uploaded_history_brings_its_products():
    rows = [f"{name},2025-{m:02},{40 + m}" for name in ("<b>pump", "0042") for m in range(1, 13)]
    answer = run("production", history=upload("\n".join(["item,month,qty", *rows])))
    assert "&lt;b&gt;pump" in headline(answer)
    assert "Products: 0042" in answer["fields"]
    for model, text in (("production", "item,date,qty\na,03/04/2025,1"), ("mix", "")):
        with pytest.raises(InvalidRequestError) as caught:
            run(model, history=upload(text))
        assert caught.value.field == "history"


@pytest.mark.parametrize(
    "asked",
    [
        [],
        {"model": "../x"},
        {"model": "mix", "values": [1]},
        {"model": "inputs", "history": {"name": 1}},
    ],
)
def test_what_the_page_never_sends_is_refused(asked):
    with pytest.raises(InvalidRequestError):
        what_if.run(ROUTES, asked)


def test_an_emptied_field_keeps_its_default_in_the_next_run():
    path = "problem.products[0].capacity_per_unit"
    first = run("mix", values={path: ""})
    assert inputs(first, "values")[path] == ""
    assert headline(run("mix", values=inputs(first, "values"))) == headline(first)
