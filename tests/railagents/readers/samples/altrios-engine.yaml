pwr_out_max_watts: 2.0e6
pwr_ramp_lag_seconds: 25
pwr_idle_fuel_watts: 20000
pwr_out_frac_interp: [0.005, 0.25, 0.5, 1.0]
eta_interp: [0.1, 0.35, 0.4, 0.4]
