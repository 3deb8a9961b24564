"""PlanBaseStock and SimulateBaseStock: order-up-to levels (Norouzi 2012, chapter 2)."""
