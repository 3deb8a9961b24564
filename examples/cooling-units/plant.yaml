# A maker of cooling units, from Prajapati (2008), section 5.1. Money is in dollars.
# Demand comes from history.csv: pass it with --history.
problem:
  staging: rolling
  periods: 12
  committed_periods: 4 # Parts take four months to arrive.
  products:
    - id: cooling unit
      initial_inventory: 1500
      safety_stock: 200
      holding_cost: 8.3333 # 10 % a year of a $1,000 unit.
      backlog_cost: 150 # Our assumption: the thesis puts no price on being late.
  resources:
    - id: assembly
      regular_capacity: 983 # Units a month, from 18 workers.
      minimum_use: 650
      overtime_capacity: 197
      overtime_cost: 83.0769 # $27 an hour, and 2.6 units per eight hours.
      overtime_only_when_full: true
      fixed_cost: 54000 # The workers' wages.
