# Right: the message says that the two calls name different tracks.
line:
  length_m: 6000
  speed_limits: [{from_m: 0, kmh: 80}]
  tracks:
    - {name: main}
    - {name: p2, from_m: 5400, to_m: 6000, start: main, kmh: 40}
  stations:
    - {name: A, from_m: 0, to_m: 200}
    - {name: B, from_m: 5800, to_m: 6000}
consists: {u: {kinematic: {length_m: 150, accel_ms2: 0.6, brake_ms2: 0.6}}}
trains:
  - {name: in, consist: u, calls: [{station: A, depart_s: 0}, {station: B, track: main}], forms: back}
  - {name: back, consist: u, calls: [{station: B, track: p2, depart_s: 600}, {station: A}]}
