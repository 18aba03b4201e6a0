# A battery unit leaves the wire, runs over a hill and comes back.
format: 1
name: branch
line:
  length_m: 60000
  speed_limits: [{from_m: 0, kmh: 100}]
  gradients:
    - {from_m: 0, percent: 0}
    - {from_m: 18000, percent: 1.2}
    - {from_m: 36000, percent: -0.6}
    - {from_m: 50000, percent: 0}
  supply: [{name: Town, from_m: 0, to_m: 10000, takes_back: trains}]
  stations:
    - {name: Town, from_m: 0, to_m: 150}
    - {name: Junction, from_m: 9800, to_m: 9950}
    - {name: Mill, from_m: 17500, to_m: 17650}
    - {name: Pass, from_m: 36000, to_m: 36150}
    - {name: Lake, from_m: 59850, to_m: 60000}
consists:
  unit:
    auxiliary_kw: 45
    electric:
      sources: [wire, battery]
      battery_kwh: 600
      charging_kw: 700
      mass_t: 125
      length_m: 60
      force_kn: 130
      power_kw: 1700
      regenerative_kn: 110
      friction_brake_kn: 120
      brake_ms2: 0.7
      resistance_n: [1500, 25, 4]
      efficiency_percent: 87
trains:
  - {name: out, consist: unit, from: Town, to: Lake, stops: all, depart_s: 7:00, forms: back}
  - {name: back, consist: unit, to: Town, stops: all, depart_s: 7:55}
