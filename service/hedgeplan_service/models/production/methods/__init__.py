"""The ways to find a plan, and the choice between them."""
