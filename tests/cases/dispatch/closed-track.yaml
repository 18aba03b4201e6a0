# Right: it cannot be past by 7:01, so it waits, and arrives at about 8:03:51. The audit finds any train on closed
#   track.
line:
  length_m: 6000
  speed_limits: [{from_m: 0, kmh: 80}]
  stations: [{name: A, from_m: 0, to_m: 150}, {name: B, from_m: 1350, to_m: 1500}, {name: C, from_m: 2350, to_m: 2500}, {name: D, from_m: 5850, to_m: 6000}]
consists:
  emu: {kinematic: {length_m: 120, accel_ms2: 1, brake_ms2: 1}}
trains:
  - {name: t, consist: emu, from: A, to: D, depart_s: 7:00, stops: all, dwell_s: 300}
events: [{kind: closure, track: main, from_m: 2700, to_m: 3200, at_s: 7:01, for_s: 3600}]
