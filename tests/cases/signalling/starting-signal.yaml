# A signal at danger stands at the end of platform B, as on nearly every railway.
# Right: it arrives at 0:06:33 and dwells while the signal is at danger. It has no unplanned stop, and is about 66 s
#   late.
line:
  length_m: 8000
  speed_limits: [{from_m: 0, kmh: 80}]
  tracks: [{name: down, way: ascending, signals_m: [2000, 4000, 6000]}]
  stations: [{name: A, from_m: 0, to_m: 200}, {name: B, from_m: 3800, to_m: 4000}, {name: C, from_m: 7800, to_m: 8000}]
consists:
  emu: {kinematic: {length_m: 100, accel_ms2: 1, brake_ms2: 1}}
trains:
  - {name: lead, consist: emu, from: A, to: C, depart_s: 0}
  - {name: local, consist: emu, from: A, to: C, depart_s: 200, stops: [B], dwell_s: 120}
events: [{kind: breakdown, train: lead, at_s: 220, for_s: 300}]
signalling: {mode: fixed-block}
