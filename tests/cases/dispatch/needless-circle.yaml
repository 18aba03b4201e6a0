# A turning circle of 150 m leaves and rejoins the line, and nobody needs it.
# Both trains run 1,780 m, and the audit is clean.
lines:
  - name: main
    length_m: 2000
    speed_limits: [{from_m: 0, kmh: 60}]
    stations: [{name: A, from_m: 0, to_m: 220}, {name: B, from_m: 1100, to_m: 1320}, {name: C, from_m: 1780, to_m: 2000}]
  - name: circle
    length_m: 150
    speed_limits: [{from_m: 0, kmh: 60}]
    tracks: [{name: circle, start: {track: main, at_m: 700}, end: {track: main, at_m: 700}}]
consists:
  u: {kinematic: {length_m: 200, accel_ms2: 1, brake_ms2: 1}}
trains:
  - {name: t, consist: u, from: A, to: C, stops: [B], dwell_s: 60, repeat: {every_s: 90, count: 2}}
