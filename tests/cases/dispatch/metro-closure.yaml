# One track of a metro is closed for 20 minutes.
# Right: the closure is the first cause, and coordinated has the less delay, in sum and at worst.
name: line1
line:
  length_m: 8000
  speed_limits: [{from_m: 0, kmh: 80}]
  tracks:
    - {name: east, way: ascending}
    - {name: west, way: descending}
    - {name: a1, from_m: 180, to_m: 240, kmh: 35, start: west, end: east}
    - {name: a2, from_m: 260, to_m: 320, kmh: 35, start: east, end: west}
    - {name: m1, from_m: 3400, to_m: 3460, kmh: 35, start: west, end: east}
    - {name: m2, from_m: 3480, to_m: 3540, kmh: 35, start: east, end: west}
    - {name: z1, from_m: 7680, to_m: 7740, kmh: 35, start: east, end: west}
    - {name: z2, from_m: 7760, to_m: 7820, kmh: 35, start: west, end: east}
  stations:
    - {name: A, from_m: 20, to_m: 150}
    - {name: B, from_m: 1200, to_m: 1330}
    - {name: C, from_m: 2400, to_m: 2530}
    - {name: D, from_m: 3600, to_m: 3730}
    - {name: E, from_m: 5000, to_m: 5130}
    - {name: F, from_m: 6400, to_m: 6530}
    - {name: G, from_m: 7850, to_m: 7980}
consists:
  m: {electric: {mass_t: 240, length_m: 120, rotating_factor: 1.08, force_kn: 290, power_kw: 3200, regenerative_kn: 260, regenerative_kw: 4200, friction_brake_kn: 300, brake_ms2: 1.0, accel_ms2: 1.1, resistance_n: [3500, 40, 9], efficiency_percent: 85, max_kmh: 80}}
trains:
  - {name: e, consist: m, from: A, to: G, stops: all, dwell_s: 30, depart_s: 7:00, repeat: {every_s: 180, count: 25}, forms: w, turn_s: 120}
  - {name: w, consist: m, from: G, to: A, stops: all, dwell_s: 30, depart_s: 7:15, repeat: {every_s: 180, count: 25}, forms: e, turn_s: 120}
signalling: {mode: moving-block}
events: [{kind: closure, track: east, from_m: 5300, to_m: 5600, at_s: "7:28:30", for_s: 1200}]
