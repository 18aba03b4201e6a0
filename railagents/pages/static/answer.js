// What a line run came to: its outcome, the audit's verdict, and each train's figures.

import { el } from "dom.js";
import { counted, energyFigures } from "energy.js";
import { clock, count, duration, number, place, post, quantity, sentence, share } from "format.js";
import {
  banner,
  clockColumn,
  figures,
  minutesColumn,
  note,
  numberColumn,
  table,
  textColumn,
  timeColumn,
  trainColumn,
} from "parts.js";
import { lastAtMost, standsOf } from "railway.js";

export const FIRST_ROWS = 10;
export const FEW_NOTES = 2;
const MOST_IN_ORDER = 15;

function total(summary, key) {
  return summary.trains.reduce((sum, train) => sum + (train[key] ?? 0), 0);
}

function stoodFor(train) {
  return standsOf(train).reduce((sum, wait) => sum + wait.stood_s, 0);
}

export function outcome({ status, error, trains, finish_s }) {
  const arrived = trains.filter((train) => train.status === "arrived").length;
  if (status === "completed") {
    const who = trains.length === 1 ? "The train" : `All ${number(arrived)} trains`;
    const delays_s = trains.map((train) => train.delay_s).filter((delay_s) => delay_s >= 1);
    const worst = duration(Math.max(...delays_s));
    const late =
      trains.length === 1 ? `, ${worst} late` : `; ${delays_s.length} late, by up to ${worst}`;
    const text = `${who} arrived by ${clock(finish_s)}`;
    const stood_s = trains.map(stoodFor).filter(Boolean);
    const held = trains.length === 1 ? "It" : count(stood_s.length, "train");
    const most = `${stood_s.length > 1 ? "up to " : ""}${duration(Math.max(...stood_s))}`;
    const stood = stood_s.length ? ` ${held} stood at a red signal, for ${most}.` : "";
    const kind = delays_s.length || stood ? "late" : "good";
    return banner(kind, `${text}${delays_s.length ? late : ""}.${stood}`);
  }
  const tally = `${number(arrived)} of ${count(trains.length, "train")} arrived`;
  return banner("bad", `${sentence(status)}${error ? `: ${error}` : ""}. ${tally}.`);
}

export function verdict({ violations, trains }) {
  if (violations.length) return banner("bad", `Audit: ${count(violations.length, "violation")}.`);
  if (trains.every((train) => train.depart_s == null)) return null;
  return banner("good", "Audit: clean. No overlap, overspeed or passed authority.");
}

export function violationTable({ violations }) {
  const columns = [
    timeColumn("Time", "time_s"),
    textColumn("Kind", "kind"),
    textColumn("Violation", "text"),
  ];
  return violations.length > 0 && table(columns, violations, FIRST_ROWS);
}

export function notes(summary) {
  return (summary.notes ?? []).map((text) => note(`Note: ${text}`));
}

export function answer(summary, railway) {
  const onTheWay = (train) => train.timetable.length > 2 || train.passings.length;
  const timed = railway.trains.some((train) => train.timed && onTheWay(train));
  const calls = timed && summary.punctuality?.calls;
  const within = (n) => [`Calls within ${n} min`, share(calls[`within_${n}_min_percent`])];
  const stood_s = summary.trains.reduce((sum, train) => sum + stoodFor(train), 0);
  const { finish_s, least_headway_s, least_gap_m } = summary;
  return [
    el("div", { class: "banners" }, outcome(summary), verdict(summary)),
    violationTable(summary),
    figures([
      [summary.status === "completed" ? "Last arrival" : "Recorded up to", clock(finish_s)],
      ["Stood at red signals", stood_s > 0 && duration(stood_s)],
      ...(calls ? [1, 3, 5].map(within) : []),
      ...energyFigures(summary),
      ["Unplanned stops", number(total(summary, "unplanned_stops"))],
      ["Least headway", duration(least_headway_s)],
      ["Least gap", quantity(least_gap_m, "m")],
    ]),
    summary.causes?.length > 0 && el("p", { class: "cause" }, greatest(summary.causes[0], railway)),
    summary.notes?.length > FEW_NOTES
      ? el("a", { href: "#notes" }, `${summary.notes.length} notes on the input`)
      : notes(summary),
    summary.yard && el("p", {}, el("a", { href: "yard/report.html" }, "The yard's report")),
  ];
}

function greatest(cause, railway) {
  const { train, from_s, for_s, stood_s, text, trains, waits_s } = cause;
  const when = `for ${duration(for_s)} from ${clock(from_s)}`;
  const how = 2 * stood_s > for_s ? "held" : "slowed";
  const spread = `That held or slowed ${count(trains.length, "train")} for ${duration(waits_s)} in all.`;
  return [
    "Greatest cause of delay: ",
    train
      ? [el("strong", {}, train), ` was ${how} ${railway.placeOf(cause)} ${when}: ${text}. `]
      : `${text} ${when}. `,
    trains.some((name) => name !== train) && spread,
  ];
}

/** A long one has the worst first. */
export function trainTable(railway) {
  const rows = railway.trains.map((train) => ({
    ...train.row,
    way: railway.endsOf(train).join(" → "),
    worst_s: train.worst_s,
    stood_s: stoodFor(train.row),
    waited_s: train.row.waits?.reduce((sum, wait) => sum + wait.for_s, 0),
  }));
  const between = (row) => row.calls.length || row.passings?.length;
  const stuck = (row) => row.status !== "arrived";
  if (rows.length > MOST_IN_ORDER)
    rows.sort((a, b) => stuck(b) - stuck(a) || b.worst_s - a.worst_s || b.stood_s - a.stood_s);
  const columns = [
    trainColumn("Train", "name", railway),
    { ...textColumn("Status", "status"), needs: stuck },
    timeColumn("Departs", "depart_s"),
    timeColumn("Arrives", "arrive_s"),
    counted(numberColumn("Fuel", "fuel_l", 1, "l")),
    counted(numberColumn("Energy (kWh)", "energy_kwh", 1)),
    counted(numberColumn("Battery (kWh)", "battery_kwh", 1)),
    { ...numberColumn("Unplanned stops", "unplanned_stops"), needs: null },
    minutesColumn("Left late", "depart_delay_s"),
    { ...minutesColumn("Latest on the way", "worst_s"), needs: (x) => x.worst_s && between(x) },
    { ...minutesColumn("Arrived late", "delay_s"), needs: (row) => row.delay_s != null },
    minutesColumn("Arrived early", "early_s"),
    minutesColumn("Held or slowed", "waited_s"),
    minutesColumn("At red signals", "stood_s"),
    minutesColumn("Slack taken", "slack_s"),
    numberColumn("Replans", "replans"),
    numberColumn("Mean", "mean_kmh", 1, "km/h"),
    counted(numberColumn("Fuel", "ltkb", 2, "l/1,000 t·km")),
    textColumn("Way", "way"),
    textColumn("Driver", "driver"),
  ];
  return table(columns, rows, rows.length > MOST_IN_ORDER ? FIRST_ROWS : Infinity);
}

export function meetTable({ meets }, railway) {
  return table(
    [
      timeColumn("Time", "time_s"),
      textColumn("Loop", "loop"),
      trainColumn("In the siding", "siding", railway),
      trainColumn("On the main track", "main", railway),
      textColumn("Kind", "kind"),
    ],
    meets,
    FIRST_ROWS,
  );
}

export function levelCrossingTable({ level_crossings }, { start_s, end_s }) {
  const closed = (row) => `${number((100 * row.closed_s) / Math.max(end_s - start_s, 1), 1)} %`;
  const columns = [
    textColumn("Level crossing", "name"),
    { ...numberColumn("Closures", "closures"), needs: null },
    minutesColumn("Road closed, in all", "closed_s"),
    minutesColumn("Longest", "longest_s"),
    { heading: "Of the run", cell: closed },
  ];
  return table(columns, level_crossings, FIRST_ROWS);
}

export function callTable(train, railway) {
  const stood = (call) => call.arrive_s != null && call.depart_s != null;
  const all = [...train.calls, ...(train.row.passings ?? [])].sort((a, b) => a.run_m - b.run_m);
  const rows = all.map((call) => ({
    ...call,
    dwell_s: stood(call) ? call.depart_s - call.arrive_s : null,
  }));
  const columns = [
    textColumn("Station", "station"),
    clockColumn("Due", "planned_arrive_s"),
    clockColumn("Arrives", "arrive_s"),
    clockColumn("Due out", "planned_depart_s"),
    clockColumn("Departs", "depart_s"),
    clockColumn("Due to pass", "planned_pass_s"),
    clockColumn("Passes", "pass_s"),
    minutesColumn("Dwell", "dwell_s"),
    { ...minutesColumn("Late", "delay_s"), needs: null },
    minutesColumn("Early", "early_s"),
    minutesColumn("Left late", "depart_delay_s"),
    { heading: "Place", text: true, cell: (row) => railway.where(train.point(row.run_m)) },
  ];
  return rows.length > 2 && [el("h3", {}, "Station times"), table(columns, rows)];
}

export function remarkTable(train, railway) {
  const { remarks } = train.row;
  const { time_s, run_m } = train.columns;
  const where = (row) => railway.where(train.point(run_m[lastAtMost(time_s, row.time_s)] ?? 0));
  const columns = [
    timeColumn("Time", "time_s"),
    { heading: "Place", text: true, cell: where },
    textColumn("Kind", "kind"),
    textColumn("Reason", "text"),
  ];
  return (
    remarks.length > 0 && [el("h3", {}, "Replans and remarks"), table(columns, remarks, FIRST_ROWS)]
  );
}

export function eventTable({ events, lines, lineNamed, trackNamed }) {
  const stretch = ({ from_m, to_m }, { chainage }) =>
    `from ${place(from_m, 2, chainage)} to ${post(to_m, 2, chainage)}`;
  const what = {
    "speed-restriction": (x) =>
      `${quantity(x.kmh, "km/h")} ${x.line ? `on ${x.line} ` : ""}` +
      stretch(x, lineNamed.get(x.line) ?? lines[0]),
    closure: (x) => `${x.track} ${stretch(x, trackNamed.get(x.track).line)}`,
    delay: (x) => `${x.train} at ${x.station ?? "its origin"}`,
    adhesion: (x) => `coefficient ${x.coefficient}`,
    "controller-down": (x) => x.controller,
    "barrier-failure": (x) => x.crossing,
  };
  const columns = [
    { ...timeColumn("From", "at_s"), needs: (x) => x.at_s != null },
    { heading: "Lasts", cell: (x) => (x.for_s == null ? "to the end" : duration(x.for_s)) },
    textColumn("Event", "kind"),
    { heading: "Concerns", text: true, cell: (x) => what[x.kind]?.(x) ?? x.train ?? "every train" },
  ];
  return table(columns, events, FIRST_ROWS);
}
