# The stock point of Norouzi (2012), section 2.7, with forecasts of our own.
problem:
  periods: 6
  lead_time: 2
  holding_cost: 1
  backlog_cost: 49
  demand:
    evolution:
      series: [{product: valve, forecast: [110, 95], long_run_mean: 100}]
      update_covariance: # Independent updates with deviations of 18.8, 15.7 and 12.5.
        rows:
          - values: [353.44, 0, 0]
          - values: [0, 246.49, 0]
          - values: [0, 0, 156.25]
