"""A lower bound on the expected cost of every policy that does not see the future."""

from hedgeplan_service.models.production.bound.lagrangian import lower_bound

__all__ = ["lower_bound"]
