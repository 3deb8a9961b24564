"""Writing scenarios and trees into a response."""

from collections.abc import Sequence

import numpy as np
from google.protobuf.message import Message

from hedgeplan.v1.scenarios_pb2 import GenerateScenariosResponse
from hedgeplan_service.demand.source import Scenarios
from hedgeplan_service.demand.tree import Tree


def add_scenarios(
    answer: GenerateScenariosResponse, scenarios: Scenarios, products: Sequence[str]
) -> None:
    """Set `scenario_set`."""
    for index, (demand, chance) in enumerate(
        zip(scenarios.demand, scenarios.probability, strict=True)
    ):
        scenario = answer.scenario_set.scenarios.add(
            name=scenarios.name(index), probability=min(chance, 1.0)
        )
        for product, values in zip(products, demand.tolist(), strict=True):
            scenario.series.add(product=product, values=values)


def add_nodes(answer: GenerateScenariosResponse, tree: Tree, products: Sequence[str]) -> None:
    """Set `tree`."""
    for t, values in enumerate(tree.values):
        level = answer.tree.add()
        _extend(level, "probabilities", tree.probability[t].astype("<f8", copy=False))
        _extend(level, "parents", tree.parents(t).astype("<u4"))
        for p, product in enumerate(products):
            _extend(
                level.series.add(product=product), "values", values[:, p].astype("<f8", copy=False)
            )


def _extend(message: Message, name: str, array: np.ndarray) -> None:
    """Extend a list of fixed-width numbers through its wire form, far faster than `extend`."""
    header = bytearray()
    for number in (message.DESCRIPTOR.fields_by_name[name].number << 3 | 2, array.nbytes):
        while number > 0x7F:
            header.append(number & 0x7F | 0x80)
            number >>= 7
        header.append(number)
    message.MergeFromString(bytes(header) + array.tobytes())
