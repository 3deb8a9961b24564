# plant.yaml a month later. Demand comes from next-month.csv: pass it with --history.
problem:
  staging: rolling
  periods: 12
  committed_periods: 4
  products:
    - id: cooling unit
      initial_inventory: 1245
      safety_stock: 200
      holding_cost: 8.3333
      backlog_cost: 150
  resources:
    - id: assembly
      regular_capacity: 983
      minimum_use: 650
      overtime_capacity: 197
      overtime_cost: 83.0769
      overtime_only_when_full: true
      fixed_cost: 54000
frozen:
  - {product: cooling unit, values: [650, 650, 650]}
