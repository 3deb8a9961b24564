"""Rolling plans against the optimal policies of small plants."""

import os

import hedgeplan
from benchmarks.exact_policies import cases
from benchmarks.rows import Figure, Rows

PATHS = 200_000
VARIANT = 100  # The planner's settings are tuned on other variants.


def rows() -> Rows:
    """`VARIANT` in the environment draws other cases of the same kinds."""
    client = hedgeplan.Client()
    for name, case in cases(int(os.environ.get("VARIANT", VARIANT))).items():
        problem, optimum = case.problem(), case.optimum()
        commitments = client.plan_production(problem=problem).commitments
        cost = client.simulate_production(
            problem=problem, commitments=commitments, sampling={"count": PATHS}
        ).cost
        above, error = cost.mean / optimum - 1, cost.std_dev / PATHS**0.5 / optimum
        assert above > -5 * error, f"{name}: no policy can beat the optimum"
        whose = "Clark and Scarf's" if name.startswith("serial") else "the dynamic program's"
        yield Figure(
            f"Rolling plan: {name}",
            f"{above:+.2%} (standard error {error:.2%}) on {whose} {optimum:,.1f}",
            "Within 1%",
            above <= 0.01,
        )
