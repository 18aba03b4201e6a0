# "back" has no depart_s: it leaves as soon as it has turned.
# Right: it leaves at 7:06:14, and nobody is late.
line:
  length_m: 5000
  speed_limits: [{from_m: 0, kmh: 80}]
  stations: [{name: A, from_m: 0, to_m: 200}, {name: B, from_m: 4800, to_m: 5000}]
consists: {u: {kinematic: {length_m: 150, accel_ms2: 0.6, brake_ms2: 0.6}}}
trains:
  - {name: out, consist: u, from: A, to: B, depart_s: "7:00", forms: back}
  - {name: back, consist: u, to: A}
