# How large a battery, and at which bus?
format: 1
notebook: 3
grid:
  capacity_mwh: [2, 4.5, 9, 18]
  bus: [7, 11, 14, 21]
parameters:
  side_studies: false
plot: [expected_profit_per_day, held_out_profit_per_day]
