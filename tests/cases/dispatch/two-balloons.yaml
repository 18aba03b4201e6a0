# A train of 800 m, and balloon loops of 600 m and 1,500 m.
# It turns on "outer", and arrives at 826 s.
lines:
  - name: main
    length_m: 3000
    speed_limits: [{from_m: 0, kmh: 60}]
    stations: [{name: Port, from_m: 0, to_m: 900}]
  - name: inner
    length_m: 600
    speed_limits: [{from_m: 0, kmh: 20}]
    tracks: [{name: inner, start: {track: main, at_m: 3000}, end: {track: main, at_m: 3000, reversed: true}}]
    stations: [{name: Mine, at_m: 300}]
  - name: outer
    length_m: 1500
    speed_limits: [{from_m: 0, kmh: 20}]
    tracks: [{name: outer, start: {track: main, at_m: 3000}, end: {track: main, at_m: 3000, reversed: true}}]
    stations: [{name: Mine, at_m: 1000}]
consists: {ore: {kinematic: {length_m: 800, accel_ms2: 0.2, brake_ms2: 0.3}}}
trains:
  - {name: ore, consist: ore, from: Port, to: Port, stops: [Mine]}
