"""A whole plant under an order-up-to policy, run along sixteen demand paths at once.

`run.forward` makes each period's decisions from what is known by then, and `run.backward` is its
adjoint: the pathwise gradient of cost in every parameter of the policy (infinitesimal perturbation
analysis; Glasserman and Tayur 1995). Each function's adjoint stands beside it, and a name that ends
in `_slope` is the derivative of cost in that quantity.
"""
