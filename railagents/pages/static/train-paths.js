// What the train graph draws of one train, in times and distances along its own path.

import { LATENESS } from "palette.js";
import { interpolated, lastAtMost } from "railway.js";

export function band(late_s) {
  return LATENESS.findLast(({ from_s }) => late_s >= from_s);
}

/** Each run and each stand of a train, in the band of how late it was at the end of it. */
export function legsOf({ calls }) {
  const legs = [];
  for (const call of calls) {
    // A call that has only a time to leave is late on arrival only past that time.
    const due_s = call.planned_arrive_s == null && call.planned_depart_s;
    const arrival = [call.arrive_s, due_s ? Math.max(call.arrive_s - due_s, 0) : call.delay_s];
    for (const [to_s, late_s] of [arrival, [call.depart_s, call.depart_delay_s ?? call.delay_s]]) {
      const [last, style] = [legs.at(-1), band(late_s ?? 0)];
      if (to_s != null && last?.colour === style.colour) last.to_s = to_s;
      else if (to_s != null) legs.push({ ...style, from_s: last?.to_s, to_s });
    }
  }
  delete legs.at(-1)?.to_s;
  return legs;
}

/** [time, distance] between two times, about `gap_s` apart, which keeps a day quick to draw. */
export function* rows({ columns: { time_s, run_m } }, from_s, to_s, gap_s) {
  if (!(from_s <= to_s && time_s[0] <= to_s && from_s <= time_s.at(-1))) return;
  const last = Math.min(lastAtMost(time_s, to_s - 1e-6) + 1, time_s.length - 1);
  const step = Math.max(Math.floor(gap_s / (time_s[1] - time_s[0] || 1)), 1);
  for (let row = Math.max(lastAtMost(time_s, from_s), 0); row < last; row += step) {
    yield [time_s[row], run_m[row]];
  }
  yield [time_s[last], run_m[last]];
}

/** Straight from each time of the timetable to the next, cut where it leaves the route. */
export function plannedPath(train, route) {
  const points = train.timetable.flatMap(({ run_m, arrive_s, depart_s }) =>
    [arrive_s, depart_s].filter((time_s) => time_s != null).map((time_s) => [time_s, run_m]),
  );
  points.push(...train.passings.map(({ pass_s, run_m }) => [pass_s, run_m]));
  points.sort((a, b) => a[0] - b[0]);
  const [times_s, runs_m] = [0, 1].map((n) => points.map((point) => point[n]));
  const edges = route
    .spans(train)
    .flatMap(({ near_m, far_m }) => [near_m, far_m, far_m + 1])
    .filter((run_m) => run_m > 0 && run_m < runs_m.at(-1))
    .map((run_m) => [interpolated(runs_m, times_s, run_m), run_m]);
  return [...points, ...edges].sort((a, b) => a[0] - b[0]);
}
