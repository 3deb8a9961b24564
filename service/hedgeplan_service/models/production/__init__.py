"""PlanProduction and SimulateProduction: output, overtime and stock (Prajapati 2008)."""
