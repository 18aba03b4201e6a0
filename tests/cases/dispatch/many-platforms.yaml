# Right: urgent goes first.
line:
  length_m: 8000
  speed_limits: [{from_m: 0, kmh: 80}]
  tracks:
    - {name: main}
    - {name: bay1, from_m: 7000, to_m: 8000, start: main}
    - {name: bay2, from_m: 7100, to_m: 8000, start: main}
  stations:
    - {name: A, at_m: 200}
    - {name: One, from_m: 7600, to_m: 7900, tracks: [main]}
    - {name: Three, from_m: 7600, to_m: 7900}
consists:
  emu: {kinematic: {length_m: 100, accel_ms2: 0.8, brake_ms2: 0.8}}
trains:
  - {name: urgent, consist: emu, from: A, to: One, priority: 2}
  - {name: plain, consist: emu, from: A, to: Three, priority: 1}
