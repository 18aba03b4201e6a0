// A timetable as it is planned: its conflicts, or the paths that were found in it for one train.

import { FIRST_ROWS } from "answer.js";
import { el } from "dom.js";
import { clock, count, duration, number, sentence } from "format.js";
import { unpack } from "packing.js";
import { ALARM, BLUE, GREEN, LATENESS } from "palette.js";
import {
  banner,
  clockColumn,
  masthead,
  minutesColumn,
  note,
  numberColumn,
  section,
  table,
  textColumn,
  trainColumn,
} from "parts.js";
import { platformChart } from "platforms.js";
import { Railway } from "railway.js";
import { TrainGraph } from "train-graph.js";

export async function show(main, { packed }) {
  const { railway: described, summary, traces } = await unpack(packed);
  const railway = new Railway(described);
  for (const trace of traces) railway.byName.get(trace.train).extend(trace);
  for (const train of railway.trains) Object.assign(train, { arrived: true, worst_s: 0 });
  railway.conflicts.forEach((conflict, index) => (conflict.number = index + 1));
  const { paths, conflicts, problems } = summary;
  const good = paths ? paths.length : !conflicts.length && !problems.length;
  main.append(
    masthead(paths ? "path study" : "conflicts", railway.name, railway.subtitle),
    el("section", { id: "answer" }, banner(good ? "good" : "bad", summary.answer)),
  );
  (paths ? showPaths : showConflicts)(main, railway, summary);
  if (summary.notes.length)
    section(main, "notes", "Notes", ...summary.notes.map((text) => note(sentence(text))));
}

/** With the stairs that the answer comes from. The straight planned paths would only hide them. */
function graphOf(main, railway) {
  if (!railway.trains.length) return null;
  const parent = section(main, "time-distance", "Train graph");
  return new TrainGraph(parent, railway, railway, { planned: false, stairs: true });
}

function showColumn(text, shown) {
  const cell = (row) => el("button", { class: "show", onclick: () => shown(row) }, text(row));
  return { heading: "", text: true, cell };
}

function showConflicts(main, railway, { conflicts, problems, sections }) {
  const graph = graphOf(main, railway);
  const rows = conflicts.map((each, index) => {
    const [first, second] = each.trains;
    return { ...each, first, second, mark: railway.conflicts[index] };
  });
  const columns = [
    showColumn(
      ({ mark }) => `Show ${mark.number}`,
      ({ mark }) => graph.focus(mark),
    ),
    clockColumn("From", "from_s"),
    trainColumn("First train", "first", railway),
    trainColumn("Second train", "second", railway),
    textColumn("Track", "track"),
    textColumn("Where", "place"),
    minutesColumn("Overlap", "overlap_s"),
  ];
  if (rows.length) section(main, "conflicts", "Conflicts", table(columns, rows, FIRST_ROWS));
  const about = [textColumn("Kind", "kind"), textColumn("Problem", "text")];
  if (problems.length) section(main, "problems", "Problems", table(about, problems, FIRST_ROWS));
  if (!graph) return;
  const first = rows.map((row) => row.station).find(Boolean);
  platformChart(section(main, "platforms", "Platforms"), railway, first);
  const share = ({ occupancy_percent: percent }) => [
    `${number(percent, 0)} % `,
    el("meter", { max: 100, value: percent }),
  ];
  const used = [
    textColumn("Section", "name"),
    { heading: "Occupancy", key: "occupancy_percent", cell: share },
    clockColumn("In the hour from", "hour_from_s"),
    numberColumn("Trains", "trains"),
  ];
  const how = note("Each section's busiest hour, with its trains pushed together as in UIC 406.");
  section(main, "occupancy", "Occupancy", how, table(used, sections, FIRST_ROWS));
}

function showPaths(main, railway, { train, paths, in_the_way }) {
  const proposed = railway.trains.filter((each) => each.proposed);
  const named = new Set(in_the_way.map((each) => each.train));
  for (const each of railway.trains) {
    const rank = proposed.indexOf(each);
    const colour = rank < 0 ? LATENESS[0].colour : rank || !paths.length ? BLUE : GREEN;
    // The paths are alternatives, so only the first is shown to hold any track.
    Object.assign(each, { colour, dash: [], service: null, rival: rank > 0 });
    if (named.has(each.name)) each.colour = ALARM;
  }
  const graph = graphOf(main, railway);
  const wait = (x) => `${duration(x.for_s)} at ${x.place}, from ${clock(x.arrive_s)}`;
  const rows = paths.map((each, index) => ({
    ...each,
    index,
    by: each.aside.join(", ") || null,
    takes_s: each.arrive_s - each.depart_s,
    waiting: each.waits.map(wait).join("; ") || "none",
  }));
  const columns = [
    showColumn(
      ({ index }) => `Show path ${index + 1}`,
      ({ depart_s, arrive_s }) => graph.during(depart_s, arrive_s),
    ),
    clockColumn("Departs", "depart_s"),
    clockColumn("Or as late as", "latest_depart_s"),
    clockColumn("Arrives", "arrive_s"),
    minutesColumn("Takes", "takes_s"),
    textColumn("Waits", "waiting"),
    { ...textColumn("Turns off by", "by"), needs: (row) => row.by },
  ];
  const barred = [
    clockColumn("Leaving from", "from_s"),
    clockColumn("Until", "until_s"),
    textColumn("It meets", "name"),
    textColumn("Track", "track"),
    textColumn("Where", "place"),
  ];
  if (rows.length) {
    section(main, "paths", `${count(rows.length, "path")} for ${train}`, table(columns, rows));
  } else {
    const how = note(`On its fastest route, without waiting. The graph has its earliest run.`);
    section(main, "in-the-way", `In the way of ${train}`, how, table(barred, in_the_way, 25));
  }
  const first = paths[0]?.waits[0]?.place;
  platformChart(section(main, "platforms", "Platforms"), railway, first);
}
