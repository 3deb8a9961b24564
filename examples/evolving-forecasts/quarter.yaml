# Total demand over four periods, when updates are about 30 %, 25 % and 20 % of the forecast.
periods: 4
quantile_levels: [0.01, 0.5, 0.99]
evolution:
  kind: multiplicative
  series: [{product: valve, forecast: [120, 80, 150], long_run_mean: 100}]
  update_covariance:
    rows:
      - values: [0.09, 0.0375, 0.03]
      - values: [0.0375, 0.0625, 0.025]
      - values: [0.03, 0.025, 0.04]
