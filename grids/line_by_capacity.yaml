# Which congested line pays storage most, and at what limit?
format: 1
notebook: 7
grid:
  congested_line: [3, 7, 8, 13, 23]
  line_limit_mw: [200, 400, 600]
parameters:
  side_studies: false
# Where storage is pivotal, the cap sets the profit; the backed-off profit shows what is left.
plot: [profit, backed_off_profit, generation_cost]
