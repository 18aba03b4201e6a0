# Right: the message says that its tail, at 3,950 m, has not cleared the switch at 4,000 m.
lines:
  - name: main
    length_m: 4150
    speed_limits: [{from_m: 0, kmh: 80}]
    tracks: [{name: m}]
    stations: [{name: A, from_m: 0, to_m: 300}, {name: T, from_m: 4050, to_m: 4150}]
  - name: west
    length_m: 3000
    speed_limits: [{from_m: 0, kmh: 60}]
    tracks: [{name: w, start: {track: m, at_m: 4000, reversed: true}}]
    stations: [{name: W, from_m: 2700, to_m: 3000}]
consists: {u: {kinematic: {length_m: 200, accel_ms2: 0.8, brake_ms2: 0.8}}}
trains:
  - {name: a1, consist: u, from: A, to: T, depart_s: 0, forms: a2}
  - {name: a2, consist: u, to: W, depart_s: 400}
