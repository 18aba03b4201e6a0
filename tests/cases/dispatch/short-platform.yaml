# M has a platform of 100 m and one of 400 m. The train has 350 m.
# It calls on "long". Where no platform fits, a note says so.
line:
  length_m: 6000
  speed_limits: [{from_m: 0, kmh: 80}]
  tracks:
    - {name: main}
    - {name: long, from_m: 2600, to_m: 3400, start: main, end: main, kmh: 60}
  stations:
    - {name: A, from_m: 0, to_m: 400}
    - {name: M, from_m: 2950, to_m: 3050, tracks: [main]}
    - {name: M, from_m: 2800, to_m: 3200, tracks: [long]}
    - {name: B, from_m: 5600, to_m: 6000}
consists: {ic: {kinematic: {length_m: 350, accel_ms2: 0.6, brake_ms2: 0.6}}}
trains:
  - {name: ic, consist: ic, from: A, to: B, stops: all}
