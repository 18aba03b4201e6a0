---
car_type: Hopper
length_meters: 15.0
axle_count: 4
brake_count: 1
mass_static_base_kilograms: 20000.0
mass_freight_kilograms: 60000.0
speed_max_meters_per_second: 25.0
braking_ratio: 0.1
mass_rot_per_axle_kilograms: 500.0
bearing_res_per_axle_newtons: 50.0
rolling_ratio: 0.001
davis_b_seconds_per_meter: 0.00001
cd_area_square_meters: 4.0
curve_coeff_0: 0.05
curve_coeff_1: 0.5
curve_coeff_2: 0.0
