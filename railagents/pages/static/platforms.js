// Which train holds which platform of a station, and when.

import { el, put } from "dom.js";
import { clock } from "format.js";
import { shorten, textWidth, trainName } from "labels.js";
import { ALARM, GRID, INK } from "palette.js";
import { choice, controls, field, named, note } from "parts.js";
import { axis, paint, plot, stroke, timeAxis } from "plot.js";
import { lastAtMost } from "railway.js";

const ROW_PX = 46;
const BAR_PX = 16;
const AT_MARK_M = 12;
const HINT = "Drag to zoom, double-click to zoom out. Point at a bar to read it.";

/** From its head's coming to the platform until its tail has left it, each time that it does. */
function* visits(train, { track, from_m, to_m }) {
  const { time_s, run_m } = train.columns;
  const reaches = (at_m) => time_s[Math.min(lastAtMost(run_m, at_m) + 1, time_s.length - 1)];
  let last_m = -Infinity;
  for (const stretch of train.departed ? train.path : []) {
    const along = (at_m) => stretch.run_m + (at_m - stretch.from_m) * stretch.way;
    const [near_m, far_m] = [along(from_m), along(to_m)].sort((a, b) => a - b);
    const over = near_m <= stretch.end_m + 1e-3 && far_m >= stretch.run_m - 1e-3;
    if (stretch.track !== track || !over || near_m <= last_m + 1e-3) continue;
    if (near_m > run_m.at(-1) + 1) return;
    last_m = near_m;
    const here = (call) => near_m - AT_MARK_M <= call.run_m && call.run_m <= far_m + AT_MARK_M;
    const [from_s, until_s] = [reaches(near_m - 0.5), reaches(far_m + train.length_m)];
    yield { train, near_m, far_m, from_s, until_s, calls: train.timetable.some(here) };
  }
}

export function platformChart(parent, railway, first = null) {
  const rowsOf = ({ platforms }) =>
    platforms.map((each) => ({
      track: each.track,
      visits: railway.trains.flatMap((train) => (train.rival ? [] : [...visits(train, each)])),
    }));
  const called = new Set(railway.trains.flatMap((x) => x.timetable.map((call) => call.station)));
  const stations = railway.stations.filter(({ name }) => called.has(name));
  const most = Math.max(...stations.map(({ platforms }) => platforms.length));
  const opening =
    stations.find(({ name }) => name === first) ??
    stations.find(({ platforms }) => platforms.length === most);
  if (!opening) return parent.remove();
  const [holder, readout] = [el("div"), el("p", { class: "note readout" }, HINT)];
  let made = null;
  const draw = (station) => {
    made?.destroy();
    made = chart(put(holder), railway, station.name, rowsOf(station), readout);
  };
  const box = choice(
    stations.map(({ name }) => name),
    (index) => draw(stations[index]),
  );
  box.selectedIndex = stations.indexOf(opening);
  const red = railway.conflicts?.length > 0 && " Red: a conflict there.";
  const words = note("Thick: a train that calls. Thin: one that runs through.", red);
  parent.append(controls(field("Station", box)), holder, words, readout);
  draw(opening);
}

function chart(parent, railway, station, rows, readout) {
  const gutter = Math.min(Math.max(...rows.map(({ track }) => textWidth(track))) + 14, 150);
  const tracks = {
    size: gutter,
    grid: { show: false },
    ticks: { show: false },
    splits: () => rows.map((_, n) => n),
    values: () => rows.map(({ track }) => shorten(track, gutter - 12)),
  };
  const read = (made) => {
    const { left, top } = made.cursor;
    const off_px = ({ from_s, until_s }) =>
      Math.max(made.valToPos(from_s, "x") - left, left - made.valToPos(until_s, "x"));
    const row = left >= 0 && rows[Math.round(made.posToVal(top, "y"))];
    const near = (row?.visits ?? []).filter((visit) => off_px(visit) < 4);
    const told = ({ train, from_s, until_s }) => [
      named(train),
      ` on ${row.track}, ${clock(from_s)} to ${clock(until_s)}. `,
    ];
    put(readout, near.length ? near.map(told) : HINT);
  };
  const options = {
    height: rows.length * ROW_PX + 60,
    padding: [6, 26, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false } },
    scales: { x: { time: false }, y: { dir: -1, range: () => [-0.6, rows.length - 0.6] } },
    axes: [timeAxis(), axis(null, tracks)],
    series: [{}, { paths: () => null, points: { show: false } }],
    hooks: {
      draw: [
        (made) =>
          paint(made, (ctx, area) => rows.forEach((row, n) => drawRow(ctx, area, railway, row, n))),
      ],
      setCursor: [read],
    },
  };
  const times_s = [railway.start_s, railway.end_s + 60];
  return plot(parent, `Platforms at ${station}`, options, [times_s, [0, 0]]);
}

function drawRow(ctx, area, { conflicts = [] }, { visits }, index) {
  const y = area.y(index);
  stroke(ctx, GRID, 1, [area.left, y], [area.left + area.width, y]);
  const bar = (colour, from_s, until_s, px) => {
    ctx.fillStyle = colour;
    ctx.fillRect(area.x(from_s), y - px / 2, Math.max(area.x(until_s) - area.x(from_s), 2), px);
  };
  let named_px = -Infinity;
  for (const { train, from_s, until_s, calls } of visits.toSorted((a, b) => a.from_s - b.from_s)) {
    bar(train.colour, from_s, until_s, calls ? BAR_PX : BAR_PX / 3);
    const text = trainName(train.name);
    // A train that is formed there takes over the bar of another, so it is named further along it.
    const last_px = Math.min(area.x(until_s), area.left + area.width - textWidth(text));
    const left = Math.max(Math.min(area.x(from_s), last_px), named_px + 6, area.left);
    if (left > last_px + 1) continue;
    ctx.fillStyle = INK;
    ctx.fillText(text, left, y - BAR_PX / 2 - 9);
    named_px = left + textWidth(text);
  }
  const byTrain = Map.groupBy(conflicts, (conflict) => conflict.train);
  for (const { train, near_m, far_m } of visits) {
    for (const [a, b, from_s, until_s] of (byTrain.get(train.name) ?? []).flatMap((x) => x.boxes)) {
      if (a <= far_m && near_m <= b) bar(ALARM, from_s, until_s, BAR_PX + 8);
    }
  }
}
