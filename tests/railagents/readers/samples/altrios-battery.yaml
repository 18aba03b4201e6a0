energy_capacity_joules: 3.6e9
pwr_out_max_watts: 1.0e6
max_soc: 0.9
min_soc: 0.1
eta_interp_grid: [[20.0, 45.0], [0.2, 0.8], [-1.0, 1.0]]
eta_interp_values: [[[0.8, 0.8], [0.8, 0.8]], [[0.94, 0.94], [0.98, 0.98]]]
