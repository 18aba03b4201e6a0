// One train's drive: its plots, the advice for the driver, and what running time costs.

import { callTable, notes, outcome, remarkTable, verdict, violationTable } from "answer.js";
import { el } from "dom.js";
import { energyFigures, energySection } from "energy.js";
import { amount, display, notch, number, place, post, quantity, unitFor } from "format.js";
import { BLUE, VERMILION } from "palette.js";
import { figures, masthead, note, section, table, textColumn, timeColumn } from "parts.js";
import { axis, paint, plot } from "plot.js";
import { Railway } from "railway.js";
import { trainPlots } from "train-plots.js";

const speed = (kmh) => number(amount(kmh, "km/h"));
const ADVICE = [
  { heading: `From (${display.chainage.word})`, cell: (row) => post(row.from_m) },
  timeColumn("Time", "time_s"),
  textColumn("Action", "action"),
  { heading: "Notch", cell: (row) => notch(row.notch) },
  {
    heading: `Speed (${unitFor("km/h")})`,
    cell: (row) => `${speed(row.speed_kmh)} → ${speed(row.to_kmh)}`,
  },
];

export async function show(main, data) {
  const railway = await Railway.ofRun(data);
  const { summary } = railway;
  const [[train], [row]] = [railway.trains, summary.trains];
  const running_s = row.arrive_s == null ? null : row.arrive_s - row.depart_s;
  const [from, to] = [0, train.distance_m].map((run_m) => train.point(run_m).at_m);
  const way = `From ${place(from)} to ${post(to)}, driver ${train.driver}`;
  const answer = [
    el("div", { class: "banners" }, outcome(summary), verdict(summary)),
    violationTable(summary),
    figures([
      ["Running time", quantity(running_s, "s")],
      ["Of it slack", row.slack_s && quantity(row.slack_s, "s")],
      ...energyFigures(row, summary.currency),
      ["Mean speed", quantity(row.mean_kmh, "km/h", 1)],
      [
        "Train",
        `${quantity(row.length_m, "m")}${row.mass_t ? `, ${quantity(row.mass_t, "t")}` : ""}`,
      ],
    ]),
    notes(summary),
    remarkTable(train, railway),
  ];
  main.append(masthead("drive", railway.name, way), el("section", { id: "answer" }, answer));
  if (!train.departed) return;
  const plots = section(main, "trains", "Speed, notch and profile");
  trainPlots(plots, railway, train, "position");
  energySection(main, railway, data.power);
  if (summary.curve?.length) costOfTime(main, summary.curve, { ...row, running_s });
  const advice = table(ADVICE, summary.advice, Infinity);
  section(main, "advice", "Driving advice", advice, callTable(train, railway));
}

function costOfTime(main, curve, drive) {
  const burnsFuel = curve.some((point) => point.fuel_l);
  const [key, what, unit] = burnsFuel ? ["fuel_l", "Fuel", "l"] : ["energy_kwh", "Energy", "kWh"];
  const spent = (point) => amount(point[key] + (burnsFuel ? 0 : (point.battery_kwh ?? 0)), unit);
  const points = curve.toSorted((a, b) => a.running_s - b.running_s);
  const range = (mine) => (made, min, max) => {
    const [low, high] = [Math.min(min, mine ?? min), Math.max(max, mine ?? max)];
    const margin = (high - low) / 20 || 1;
    return [low - margin, high + margin];
  };
  const ring = (ctx, { x, y }) => {
    Object.assign(ctx, { strokeStyle: VERMILION, lineWidth: 2.5 });
    ctx.beginPath();
    ctx.arc(x(drive.running_s), y(spent(drive)), 7, 0, 2 * Math.PI);
    ctx.stroke();
  };
  const value = (made, each) => (each == null ? "" : number(each, 1));
  const label = `${what} (${unitFor(unit)})`;
  const options = {
    class: "one-line",
    height: 320,
    padding: [10, 26, 0, 0],
    cursor: { drag: { x: false } },
    scales: {
      x: { time: false, range: range(drive.running_s) },
      y: { range: range(spent(drive)) },
    },
    axes: [axis("Running time (s)", { size: 26, space: 60 }), axis(label, { size: 48 })],
    series: [
      { label: "s", value },
      { label, value, stroke: BLUE, width: 2, points: { show: true } },
    ],
    hooks: { draw: drive.running_s == null ? [] : [(made) => paint(made, ring)] },
  };
  const title = `${what} against running time`;
  const parent = section(main, "curve", title);
  plot(parent, title, options, [points.map((x) => x.running_s), points.map(spent)]);
  parent.append(note("Each dot is a run of the eco driver. The ring is this drive."));
}
