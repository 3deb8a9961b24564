# A made-up maker of pumps, planned by the month. Capacity is in hours and money in euros.
problem:
  staging: rolling
  objective: profit # A sale that is not made costs its price.
  periods: 6
  committed_periods: 2
  products:
    - &pump
      id: garden pump
      resource: assembly
      capacity_per_unit: 0.8
      initial_inventory: 250
      safety_stock: 80
      unit_cost: 18
      holding_cost: 1.2
      below_safety_stock_cost: 4
      price: 129
      components: [{product: small housing}, {product: motor}]
    - <<: *pump
      id: well pump
      capacity_per_unit: 1.4
      initial_inventory: 120
      safety_stock: 40
      unit_cost: 35
      holding_cost: 2.4
      price: 279
      components: [{product: large housing}, {product: motor}]
    - <<: *pump
      id: booster set
      capacity_per_unit: 3
      initial_inventory: 30
      safety_stock: 10
      unit_cost: 90
      holding_cost: 6
      backlog_cost: 120 # Builders wait for these.
      final_inventory: 10
      price: 690
      components: [{product: large housing, quantity: 2}, {product: motor, quantity: 2}]
    - &housing # Cast and machined in batches, and ready the month after.
      id: small housing
      resource: machining
      capacity_per_unit: 0.15
      lead_time: 1
      initial_inventory: 300
      scheduled_receipts: [700, 0, 0, 0, 0, 0]
      unit_cost: 9
      holding_cost: 0.3
      setup_cost: 450
      setup_time: 16
      minimum_lot: 400
    - <<: *housing
      id: large housing
      capacity_per_unit: 0.3
      initial_inventory: 150
      scheduled_receipts: [400, 0, 0, 0, 0, 0]
      unit_cost: 21
      holding_cost: 0.6
      minimum_lot: 250
    - id: motor # Wound here, or bought in.
      resource: winding
      capacity_per_unit: 0.4
      initial_inventory: 200
      unit_cost: 26
      holding_cost: 0.5
      subcontract_cost: 41
  resources:
    - id: assembly
      overtime_cost: 42
      workforce:
        initial_workers: 8
        capacity_per_worker: 140
        overtime_per_worker: 20
        wage: 3400
        hire_cost: 2500
        layoff_cost: 4000
        maximum_workers: 12
    - {id: machining, regular_capacity: 320, overtime_capacity: 40, overtime_cost: 55}
    - {id: winding, regular_capacity: 520}
  limits:
    - id: pallets
      capacity: 80
      uses:
        - {product: garden pump, per_unit_stocked: 0.04}
        - {product: well pump, per_unit_stocked: 0.08}
        - {product: booster set, per_unit_stocked: 0.25}
    - id: test rig
      capacity: 190
      uses:
        - {product: well pump, per_unit_made: 0.3}
        - {product: booster set, per_unit_made: 1}
  demand:
    evolution: # Forecasts are off by about 18 %, and the three move together.
      kind: multiplicative
      series:
        - {product: garden pump, forecast: [520, 700, 1050, 1250, 980, 640]}
        - {product: well pump, forecast: [240, 280, 350, 390, 340, 270]}
        - {product: booster set, forecast: [55, 60, 70, 75, 70, 60]}
      update_covariance:
        rows:
          - values: [0.04, 0.016, 0.008]
          - values: [0.016, 0.03, 0.008]
          - values: [0.008, 0.008, 0.03]
