# How much to make, on regular time and overtime, when output must be committed before demand is known.
#   hedgeplan plan production FILE       what to commit to now, and what that will cost
#   hedgeplan simulate production FILE   what it saves over planning on the mean forecast
# Any cost or capacity can be one number, or a list with one for each period.
problem:
  staging: rolling # You plan again each period, knowing only the past.
  # objective: profit # The most revenue less cost; give each product a price.
  periods: 6
  committed_periods: 2 # Regular output is fixed this many periods ahead.
  products:
    - id: fan
      initial_inventory: 60
      safety_stock: 20
      unit_cost: 12
      holding_cost: 1 # Per unit of stock, per period.
      backlog_cost: 15 # Per unit that is late, per period. Or set lost_sale_cost.
      # price: 35 # Per unit delivered.
      # salvage_value: 10 # Per unit left after the last period.
      # setup_cost: 200 # For each period with any output.
      # subcontract_cost: 30 # Per unit bought in.
  resources:
    - id: line
      regular_capacity: 145 # Units a period.
      overtime_capacity: 25
      overtime_cost: 6 # Per unit, on top of unit_cost.
  # Or leave demand out, and pass your sales with --history.
  demand:
    independent:
      series:
        - product: fan
          periods:
            - normal: {mean: 100, std_dev: 15}
            - normal: {mean: 110, std_dev: 18}
            - normal: {mean: 135, std_dev: 25}
            - normal: {mean: 165, std_dev: 30}
            - normal: {mean: 150, std_dev: 30}
            - normal: {mean: 110, std_dev: 25}
# frozen: [{product: fan, values: [120]}] # Output that an earlier plan has already fixed.
# risk: {cvar: {weight: 0.5, tail: 0.1}} # Give the worst 10 % of outcomes half the weight.
