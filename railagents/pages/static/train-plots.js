// One train's speed against its limit, notch, profile, fuel and charge, over a common axis.

import { el } from "dom.js";
import { along, amount, clock, notch, number, unitFor } from "format.js";
import { BLUE, GREEN, INK, LOOP, MUTED, VERMILION, WIRE } from "palette.js";
import { axis, dashes, paint, plot, stroke, tickText, timeAxis } from "plot.js";
import { interpolated, lastAtMost } from "railway.js";

const STEPPED = uPlot.paths.stepped({ align: -1 });

const AXES = { distance: byDistance, position: byPosition, time: byTime };

/** What a train can be plotted against. A position needs it to keep to one line, one way. */
export function axesFor(railway, { path }) {
  const lineOf = ({ track }) => railway.trackNamed.get(track).line;
  const straight = path.every((x) => lineOf(x) === lineOf(path[0]) && x.way === path[0].way);
  return Object.keys(AXES).filter((axis) => straight || axis !== "position");
}

/** Draws the plots against one of those, and returns them. */
export function trainPlots(parent, railway, train, against) {
  const across = AXES[against](train, railway);
  const panels = panelsOf(railway, train);
  const at = (key, value) => across.values[Math.max(lastAtMost(train.columns[key], value), 0)];
  const replans = train.row.remarks
    .filter((remark) => remark.kind === "replan")
    .map((remark) => at("time_s", remark.time_s));
  const sidings = train.path
    .filter(({ track }) => railway.trackNamed.get(track).is_loop)
    .map(({ run_m, end_m }) => [at("run_m", run_m), at("run_m", end_m)]);
  const wires = (train.wires_m ?? []).map((ends_m) => ends_m.map((m) => at("run_m", m)));
  const plots = panels.map((panel, index) => {
    const last = index === panels.length - 1;
    const options = {
      height: panel.height + (last ? 44 : 0),
      padding: [10, 26, last ? 0 : 6, 0],
      class: panel.series.length === 1 ? "one-line" : null,
      legend: { markers: { dash: (made, n) => (made.series[n].dash ? "dashed" : "solid") } },
      cursor: { y: false, sync: { key: "train" } },
      scales: { x: { time: false }, y: { range: panel.range } },
      axes: [
        last ? across.axis : { ...across.axis, label: null, size: 0, values: () => [] },
        axis(panel.label, { size: 48, space: 24, incrs: panel.steps }),
      ],
      series: [across.series, ...panel.series.map(({ values, ...series }) => series)],
      hooks: {
        drawClear: [
          (made) => paint(made, (ctx, area) => shade(ctx, area, panel.wired ? wires : [], WIRE)),
          (made) => paint(made, (ctx, area) => shade(ctx, area, sidings, LOOP)),
        ],
        draw: [(made) => paint(made, (ctx, area) => markReplans(ctx, area, replans, index === 0))],
      },
    };
    for (const series of options.series) series.points = { show: false };
    const data = [across.values, ...panel.series.map((series) => series.values)];
    return plot(parent, `${panel.label} of ${train.name}`, options, data);
  });
  const key = [
    replans.length > 0 && "▼ marks a replan.",
    sidings.length > 0 && "Grey bands are sidings that it took.",
    wires.length > 0 && panels.some((x) => x.wired) && "Yellow bands are under the wire.",
    "The limit holds until the tail has left it. Drag to zoom, double-click to zoom out.",
  ];
  parent.append(el("p", { class: "note" }, key.filter(Boolean).join(" ")));
  return plots;
}

function byDistance({ columns }) {
  return {
    values: columns.run_m.map((metres) => amount(metres / 1000, "km")),
    axis: axis(`Distance run (${unitFor("km")})`, { size: 26 }),
    series: { label: unitFor("km"), value: (made, x) => (x == null ? "" : number(x, 2)) },
  };
}

/** Positions are signed by direction, so that every train runs from left to right. */
function byPosition(train, railway) {
  const { chainage } = railway.trackNamed.get(train.path[0].track).line;
  const sign = train.path[0].way * Math.sign(chainage.step_m);
  const values = (made, ticks, i, space, step) => ticks.map((tick) => tickText(tick * sign, step));
  return {
    values: train.columns.run_m.map((run_m) => along(train.point(run_m).at_m, chainage) * sign),
    axis: axis(`Position of the head (${chainage.word})`, { size: 26, values }),
    series: { label: chainage.word, value: (made, x) => (x == null ? "" : number(x * sign, 2)) },
  };
}

function byTime({ columns }) {
  return {
    values: columns.time_s,
    axis: timeAxis(),
    series: { label: "time", value: (made, x) => (x == null ? "" : clock(x)) },
  };
}

function panelsOf(railway, train) {
  const { columns, top_notch } = train;
  const line = (label, values, colour, more = {}) => ({
    label,
    values,
    stroke: colour,
    width: 1.5,
    pxAlign: 0,
    value: (made, y) => (y == null ? "" : number(y, 1)),
    ...more,
  });
  const fromZero = (made, min, max) => [Math.min(min ?? 0, 0), Math.max(max * 1.1, 1)];
  const labelled = (what, unit) => `${what} (${unitFor(unit)})`;
  const shown = (values, unit) => values.map((value) => amount(value, unit));
  const limits = shown(columns.limit_kmh, "km/h");
  const used = (key, what, unit) =>
    columns[key].some(Boolean) && {
      label: labelled(what, unit),
      height: 110,
      range: fromZero,
      wired: key === "energy_kwh",
      series: [line(labelled(what, unit), shown(columns[key], unit), GREEN)],
    };
  const heights = shown(heightsOf(railway, train), "m");
  const panels = [
    {
      label: labelled("Speed", "km/h"),
      height: 210,
      range: fromZero,
      series: [
        line("Speed", shown(columns.speed_kmh, "km/h"), BLUE, { width: 2 }),
        line("Limit", limits, VERMILION, { dash: dashes([6, 4]), paths: STEPPED }),
      ],
    },
    {
      label: "Notch",
      height: 115,
      range: () => [columns.notch.includes(-1) ? -1.4 : 0, top_notch + 0.4],
      steps: [1, 2, 4, 8, 16],
      series: [
        line("Notch", columns.notch, INK, {
          paths: STEPPED,
          width: 1,
          fill: "#1b243022",
          value: (made, y) => (y == null ? "" : notch(y)),
        }),
      ],
    },
    {
      label: labelled("Height", "m"),
      height: 110,
      range: (made, min, max) => [min - 1 - (max - min) / 10, max + 1 + (max - min) / 10],
      series: [
        line("Height", heights, MUTED, { fill: "#55606e22", fillTo: (m) => m.scales.y.min }),
      ],
    },
    used("fuel_l", "Fuel", "l"),
    used("energy_kwh", columns.charge_percent ? "Wire" : "Energy", "kWh"),
    columns.charge_percent && {
      label: "Charge (%)",
      height: 150,
      range: () => [0, 100],
      wired: true,
      series: [
        line("Charge", columns.charge_percent, GREEN, { width: 2 }),
        line(
          "Floor",
          columns.charge_percent.map(() => train.least_charge_percent),
          VERMILION,
          { dash: dashes([6, 4]) },
        ),
      ],
    },
  ];
  return panels.filter(Boolean);
}

/** Above the start of the line that the train sets out on. */
function heightsOf(railway, train) {
  const onLine = (track, at_m) => {
    const { position_m, height_m } = railway.trackNamed.get(track).line.profile;
    return interpolated(position_m, height_m, at_m);
  };
  let end_m = null;
  const bases_m = train.path.map(({ track, from_m, to_m }) => {
    const base_m = end_m == null ? 0 : end_m - onLine(track, from_m);
    end_m = base_m + onLine(track, to_m);
    return base_m;
  });
  return train.columns.run_m.map((run_m) => {
    const { track, at_m, index } = train.point(run_m);
    return bases_m[index] + onLine(track, at_m);
  });
}

function shade(ctx, { x, top, height }, spans, colour) {
  ctx.fillStyle = colour;
  for (const [from, to] of spans) ctx.fillRect(x(from), top, x(to) - x(from), height);
}

function markReplans(ctx, { x, top, height }, places, withArrows) {
  ctx.textAlign = "center";
  ctx.setLineDash([2, 3]);
  for (const place of places) {
    stroke(ctx, MUTED, 0.75, [x(place), top], [x(place), top + height]);
    if (withArrows) ctx.fillText("▼", x(place), top + 5);
  }
}
