# The timetable has an express overtake a regional, and there is a loop for it.
# Right: it leaves at 7:00 and waits in the loop, and no call is late.
line:
  length_m: 60000
  speed_limits: [{from_m: 0, kmh: 160}]
  tracks: [{name: out, way: ascending}]
  loops: [{name: loop, from_m: 40000, to_m: 41000, kmh: 80}]
  stations: [{name: A, from_m: 0, to_m: 200}, {name: M, from_m: 49800, to_m: 50000}, {name: B, from_m: 59800, to_m: 60000}]
consists:
  emu: {electric: {mass_t: 320, length_m: 160, force_kn: 300, power_kw: 5000, friction_brake_kn: 280}}
trains:
  - {name: regional, consist: emu, max_kmh: 100, calls: [{station: A, depart_s: "7:00"}, {station: M, depart_s: "7:45"}, {station: B, arrive_s: "7:53"}]}
  - {name: express, consist: emu, calls: [{station: A, depart_s: "7:10"}, {station: B, arrive_s: "7:34"}]}
