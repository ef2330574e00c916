# How much battery makes up for a weak grid connection?
format: 1
notebook: 6
grid:
  capacity_mwh: [0.3, 0.6, 0.9, 1.8]
  grid_limit_mwh: [0.05, 0.1, 0.2, 0.3]
parameters:
  side_studies: false
plot: [expected_cost_eur, battery_saving_eur]
