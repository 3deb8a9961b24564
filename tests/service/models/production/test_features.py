"""No field of a plant can be ignored by a method that does not know it."""

import pytest

from hedgeplan.v1 import plant_pb2
from hedgeplan_service.models.production import features
from hedgeplan_service.models.production.features import FIELDS, Feature, features_of
from hedgeplan_service.models.production.methods.choice import Method, choose, suits
from hedgeplan_service.models.production.problem import Task
from tests.support.plants import checked
from tests.support.problems import scenario_set

# Values for the fields that a 1 does not suit.
VALUES = {
    "ProductionProblem.staging": "MULTISTAGE",
    "ProductionProblem.objective": "PROFIT",
    "ProductionProblem.cyclic_inventory": True,
    "Product.resource": "s",
    "Product.whole_units": True,
    "Resource.overtime_only_when_full": True,
    "Workforce.whole_workers": True,
    "SharedLimit.carries_over": True,
}


def every_field(messages):
    for message in messages:
        yield from (field.full_name.removeprefix("hedgeplan.v1.") for field in message.fields)
        yield from every_field(message.nested_types)


def task_with(field="Product.id", **changes):
    """Two products on their own lines, with one field set, and whatever holds that field."""
    owner, _, name = field.rpartition(".")
    product = {"id": "a", "resource": "r", "unit_cost": 5, "price": 9, "subcontract_cost": 7}
    product |= {"lost_sale_cost" if name == "lost_sale_cost" else "backlog_cost": 9} | changes
    resource, use = {"id": "r", "regular_capacity": 9}, {"product": "a", "per_unit_made": 1}
    problem = {
        "periods": 2,
        "products": [product, {"id": "b", "resource": "s"}],
        "resources": [resource, {"id": "s", "regular_capacity": 9}],
        "demand": scenario_set([[1, 1, 1, 1]], products="ab"),
        "objective": "PROFIT" if changes else None,
    }
    holder = {"ProductionProblem": problem, "Product": product, "Resource": resource}.get(owner)
    if owner == "Component" or name == "components":
        product["components"] = [holder := {"product": "b"}]
    elif owner == "Workforce" or name == "workforce":
        resource |= {"regular_capacity": None, "workforce": (holder := {"capacity_per_worker": 1})}
    elif owner.startswith("SharedLimit") or name == "limits":
        problem["limits"] = [limit := {"id": "l", "capacity": 9, "uses": [use]}]
        holder = use if owner.endswith("Use") else limit
    if name not in ("components", "workforce", "limits"):
        holder[name] = VALUES.get(field, holder.get(name, 1))
    read = checked(problem)
    return Task(read.plant, read.demand.all_scenarios)


def test_every_field_of_a_plant_is_classified():
    assert set(FIELDS) == set(every_field(plant_pb2.DESCRIPTOR.message_types_by_name.values()))


def test_setting_a_field_switches_its_feature_on():
    assert features_of(task_with().plant) == {Feature.CORE}
    for field, feature in FIELDS.items():
        found = features_of(task_with(field).plant)
        assert feature in found, field
        assert feature != Feature.CORE or found == {Feature.CORE}, field


def test_prices_switch_features_on_together():
    assert Feature.WITHHOLDING in features_of(
        task_with(safety_stock=1, below_safety_stock_cost=99).plant
    )
    rising = task_with(price=[9, 20], holding_cost=5)
    assert features_of(rising.plant) == {Feature.CORE, Feature.PROFIT, Feature.PRICE_RISE}


def test_the_general_methods_support_everything():
    assert features.EXTENSIVE_FORM == features.ROLLING_KERNEL == set(Feature)
    assert set(Feature) - features.ROLLING_PLAN == {Feature.COMMON_STOCK, Feature.CYCLIC_STOCK}


def test_a_method_is_chosen_only_for_the_features_it_lists(monkeypatch):
    task = task_with("ProductionProblem.objective")
    assert all(suits(method, task) for method in Method)
    for name in ("EXTENSIVE_FORM", "DECOMPOSITION", "KERNEL_DECOMPOSITION"):
        monkeypatch.setattr(features, name, getattr(features, name) - {Feature.PROFIT})
    assert not any(suits(method, task) for method in Method)
    with pytest.raises(NotImplementedError, match="PROFIT"):
        choose(task)
