# Two platforms feed one trunk, with a train every 75 s in turn. Nothing is disturbed.
# Right: no call is late, as under stop-and-wait.
line:
  length_m: 4400
  speed_limits: [{from_m: 0, kmh: 80}]
  tracks: [{name: main}, {name: p2, from_m: 0, to_m: 400, end: main}]
  stations:
    - {name: B, from_m: 900, to_m: 1110}
    - {name: C, from_m: 1700, to_m: 1910}
    - {name: D, from_m: 2500, to_m: 2710}
    - {name: E, from_m: 3300, to_m: 3510}
    - {name: F, from_m: 4100, to_m: 4310}
consists:
  emu: {kinematic: {length_m: 200, accel_ms2: 1, brake_ms2: 0.9}}
trains:
  - name: a
    consist: emu
    from: {track: main, at_m: 310}
    to: F
    depart_s: 0
    arrive_by_s: 495
    calls:
      - {station: B, arrive_s: 75, depart_s: 105}
      - {station: C, arrive_s: 180, depart_s: 210}
      - {station: D, arrive_s: 285, depart_s: 315}
      - {station: E, arrive_s: 390, depart_s: 420}
    repeat: {every_s: 150, count: 4}
  - name: b
    consist: emu
    from: {track: p2, at_m: 310}
    to: F
    depart_s: 75
    arrive_by_s: 570
    calls:
      - {station: B, arrive_s: 150, depart_s: 180}
      - {station: C, arrive_s: 255, depart_s: 285}
      - {station: D, arrive_s: 360, depart_s: 390}
      - {station: E, arrive_s: 465, depart_s: 495}
    repeat: {every_s: 150, count: 4}
