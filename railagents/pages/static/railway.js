// The railway that a page shows, and the state of its trains at any moment.

import { amount, count, place, quantity, unitFor } from "format.js";
import { livery } from "palette.js";
import { unpack } from "packing.js";

const AT_MARK_M = 1.5;
const HELD_WITHIN_M = 15;
const FEW = 7;
const LEAST_STAND_S = 1;
// The kinds of wait that are not signalling's doing.
const OWN_WAITS = new Set(["paced", "turn", "delay", "disturbance", "breakdown"]);

/** The index of the last value at or below `value`, or -1. */
export function lastAtMost(ascending, value) {
  let [low, high] = [-1, ascending.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (ascending[middle] <= value) low = middle;
    else high = middle;
  }
  return low;
}

/** The greater of a call's delays. */
export function lateness({ delay_s, depart_delay_s }) {
  return Math.max(delay_s ?? 0, depart_delay_s ?? 0);
}

/** Of a summary's train: the waits in which it stood at a red signal, or the end of its authority. */
export function standsOf({ waits = [] }) {
  return waits.filter(({ kind, stood_s }) => stood_s >= LEAST_STAND_S && !OWN_WAITS.has(kind));
}

/** The value of a rising table at some key, on the straight line between two of its rows. */
export function interpolated(keys, values, key) {
  const at = Math.min(Math.max(lastAtMost(keys, key), 0), keys.length - 2);
  const share = (key - keys[at]) / (keys[at + 1] - keys[at]) || 0;
  return values[at] + share * (values[at + 1] - values[at]);
}

function append(table, columns) {
  for (const [key, { steps, changes }] of Object.entries(columns)) {
    const values = (table[key] ??= []);
    let whole = 0;
    for (const change of changes) values.push((whole += change) / steps);
  }
}

/** Distances named `run_m` count along a train's path, from where its head starts. */
class Train {
  columns = { time_s: [], run_m: [] };
  blocking = { run_m: [], from_s: [], until_s: [] };
  arrived = false;
  /** The waits in which it stood for want of an authority. */
  stands = [];

  constructor(description, index) {
    Object.assign(this, description, livery(index));
    this.#follow(this.path);
  }

  #follow(path) {
    const way = ({ from_m, to_m }) => Math.sign(to_m - from_m);
    const end_m = ({ run_m, from_m, to_m }) => run_m + Math.abs(to_m - from_m);
    this.path = path.map((each) => ({ ...each, way: way(each), end_m: end_m(each) }));
    this.starts_m = path.map((each) => each.run_m);
    this.distance_m = this.path.at(-1).end_m;
  }

  /** The track, the position on its line, the direction there, and the stretch's index. */
  point(run_m) {
    const index = Math.max(lastAtMost(this.starts_m, run_m - 1e-3), 0);
    const { track, from_m, way } = this.path[index];
    return { index, track, way, at_m: from_m + way * (run_m - this.starts_m[index]) };
  }

  /** The parts of tracks between two distances. */
  over(near_m, far_m) {
    return this.path
      .filter(({ run_m, end_m }) => run_m < far_m && near_m < end_m)
      .map(({ track, from_m, way, run_m, end_m }) => ({
        track,
        from_m: from_m + way * (Math.max(near_m, run_m) - run_m),
        to_m: from_m + way * (Math.min(far_m, end_m) - run_m),
      }));
  }

  /** Takes its row of the summary. `calls` are the timetable's, with what came of each. */
  account(row) {
    this.row = row;
    this.arrived = row.status === "arrived";
    const { depart_s, depart_delay_s, arrive_s, delay_s, early_s } = row;
    const made = [{ depart_s, depart_delay_s, delay_s: depart_delay_s }, ...row.calls];
    made[this.timetable.length - 1] = { arrive_s, delay_s, early_s, run_m: this.distance_m };
    this.calls = this.timetable.map((plan, index) => {
      plan.run_m = made[index]?.run_m ?? plan.run_m;
      const { station, run_m } = plan;
      const planned = { planned_arrive_s: plan.arrive_s, planned_depart_s: plan.depart_s };
      return { station, run_m, ...planned, ...made[index] };
    });
    this.worst_s = Math.max(0, ...[...this.calls, ...(row.passings ?? [])].map(lateness));
    this.stands = standsOf(row);
  }

  /** It has a time to keep other than that of its departure. */
  get timed() {
    const due = (call) => (call.arrive_s ?? call.depart_s) != null;
    return this.timetable.slice(1).some(due) || this.passings.length > 0;
  }

  get departed() {
    return this.columns.time_s.length > 0;
  }

  /** Appends a trace, as traces.py makes them. */
  extend({ columns, blocking, path }) {
    append(this.columns, columns);
    for (const values of Object.values(this.blocking)) values.length = blocking.first;
    append(this.blocking, blocking.columns);
    if (path) this.#follow(path);
  }

  /** Every column at a time, with the head between two seconds; null when off the line. */
  at(time_s) {
    const times = this.columns.time_s;
    const row = lastAtMost(times, time_s);
    if (row < 0 || (this.arrived && time_s > times.at(-1))) return null;
    const now = Object.fromEntries(Object.entries(this.columns).map(([k, all]) => [k, all[row]]));
    if (row + 1 < times.length) {
      const share = (time_s - times[row]) / (times[row + 1] - times[row]);
      now.run_m += share * (this.columns.run_m[row + 1] - now.run_m);
      // A row holds the notch and the authority of the second that ends there.
      if (share > 0) now.notch = this.columns.notch[row + 1];
      if (share > 0) now.authority_m = this.columns.authority_m[row + 1];
    }
    now.gain_kmh = (this.columns.speed_kmh[row + 1] ?? now.speed_kmh) - now.speed_kmh;
    now.braking_m = (now.speed_kmh / 3.6) ** 2 / (2 * this.braking_ms2);
    return now;
  }
}

export class Railway {
  constructor(description) {
    Object.assign(this, description);
    const byName = (all) => new Map(all.map((each) => [each.name, each]));
    this.lineNamed = byName(this.lines);
    this.trackNamed = byName(this.tracks);
    for (const track of this.tracks) {
      Object.assign(track, { line: this.lineNamed.get(track.line), platforms: [], switches_m: [] });
    }
    for (const { name, platforms } of this.stations) {
      for (const each of platforms)
        this.trackNamed.get(each.track).platforms.push({ name, ...each });
    }
    for (const [track, at_m] of this.switches.flat()) {
      this.trackNamed.get(track).switches_m.push(at_m);
    }
    // A few trains have a colour each. Many have one for each service.
    const group = (train) => (description.trains.length > FEW && train.service) || train.name;
    const groups = [...new Set(description.trains.map(group))];
    this.trains = description.trains.map((each) => new Train(each, groups.indexOf(group(each))));
    this.byName = byName(this.trains);
  }

  static async ofRun({ packed, traces }) {
    const { railway, summary } = await unpack(packed);
    const made = Object.assign(new Railway(railway), { summary });
    for (const trace of await unpack(traces.packed)) made.byName.get(trace.train).extend(trace);
    for (const row of summary.trains) made.byName.get(row.name).account(row);
    for (const { name, times } of summary.level_crossings ?? [])
      made.level_crossings.find((each) => each.name === name).times = times;
    return made;
  }

  get start_s() {
    const first_s = (train) =>
      Math.min(train.depart_s ?? Infinity, train.columns.time_s[0] ?? Infinity);
    return Math.floor(Math.min(...this.trains.map(first_s)));
  }

  get end_s() {
    const last_s = (train) => train.columns.time_s.at(-1) ?? 0;
    return Math.max(this.start_s, ...this.trains.map(last_s));
  }

  /** Some line has fixed blocks. */
  get blocks() {
    return this.lines.some((line) => line.signalling.mode !== "moving-block");
  }

  get subtitle() {
    const words = ({ signalling: { mode, block_m, aspects } }) =>
      ({
        "fixed-block": `fixed blocks of ${quantity(block_m, "m")}`,
        lineside: `lineside signals of ${aspects} aspects`,
      })[mode] ?? "moving block";
    const signalling = [...new Set(this.lines.map(words))].join(" and ");
    const dispatch = this.switches.length ? `, ${this.dispatch} dispatch` : "";
    const length_m = this.lines.reduce((sum, line) => sum + line.length_m, 0);
    const lines = this.lines.length > 1 ? `${count(this.lines.length, "line")}, ` : "";
    const length = +amount(length_m / 1000, "km").toFixed(2);
    return `${lines}${length} ${unitFor("km")}, ${signalling}${dispatch}`;
  }

  /** A point in its line's chainage, with the track's name if there is a choice. */
  where({ track, at_m }) {
    const chainage = place(at_m, 2, this.trackNamed.get(track).line.chainage);
    return this.tracks.length > 1 ? `${track}, ${chainage}` : chainage;
  }

  /** Of a wait or a cause in the summary. */
  placeOf({ place, track, position_m }) {
    return place ?? `at ${this.where({ track, at_m: position_m })}`;
  }

  stationAt({ track, at_m }) {
    const here = ({ from_m, to_m }) => from_m - AT_MARK_M <= at_m && at_m <= to_m + AT_MARK_M;
    return this.trackNamed.get(track).platforms.find(here)?.name;
  }

  /** Where a train starts and ends: stations, or else chainages. */
  endsOf(train) {
    return [train.timetable[0], train.timetable.at(-1)].map(({ station, run_m }) => {
      const { track, at_m } = train.point(run_m);
      return station ?? place(at_m, 1, this.trackNamed.get(track).line.chainage);
    });
  }

  controllerAt({ track, at_m }) {
    const { zones } = this.trackNamed.get(track).line;
    return (zones.findLast((zone) => zone.from_m <= at_m) ?? zones[0]).name;
  }

  happening(kind, time_s) {
    return this.events.filter(
      (event) =>
        event.kind === kind &&
        event.at_s <= time_s &&
        time_s < event.at_s + (event.for_s ?? Infinity),
    );
  }

  isDown(controller, time_s) {
    return this.happening("controller-down", time_s).some((x) => x.controller === controller);
  }

  /** What a train is doing, in a few words. */
  stateOf(train, time_s) {
    const now = train.at(time_s);
    if (!now) {
      if (train.departed && time_s > train.columns.time_s[0]) return "arrived";
      return time_s < (train.depart_s ?? Infinity) ? "not yet due" : "waiting to depart";
    }
    if (time_s > train.columns.time_s.at(-1)) return "no later report";
    const hit = (kind) =>
      this.happening(kind, time_s).some((event) => (event.train ?? train.name) === train.name);
    if (hit("breakdown")) return "broken down";
    return this.#motion(train, now) + (hit("radio-loss") ? ", no radio" : "");
  }

  #motion(train, now) {
    if (now.speed_kmh > 0 || now.notch > 0) {
      if (now.notch > 0) return "under power";
      if (now.notch === 0 && now.gain_kmh === 0) return "running";
      const deceleration_ms2 = -now.gain_kmh / 3.6;
      return now.notch < 0 || deceleration_ms2 > train.braking_ms2 / 2 ? "braking" : "coasting";
    }
    if (train.arrived && now.time_s === train.columns.time_s.at(-1)) return "arrived";
    const station = this.stationAt(train.point(now.run_m));
    if (station) return `at ${station}`;
    return now.authority_m - now.run_m <= HELD_WITHIN_M ? "held at end of authority" : "standing";
  }
}
