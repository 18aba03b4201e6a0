// Where a run's energy came from and went, and the power of each stretch of supply.

import { el, put } from "dom.js";
import { clock, number, quantity } from "format.js";
import { BLUE, MUTED } from "palette.js";
import {
  choice,
  clockColumn,
  controls,
  field,
  note,
  numberColumn,
  section,
  table,
  textColumn,
  trainColumn,
} from "parts.js";
import { axis, plot, timeAxis } from "plot.js";

export const NOT_COUNTED = "not counted";
const FIRST_ROWS = 10;
const MOST_STACKED = 3;

/** Headline figures, of a run's summary or of a train's. */
export function energyFigures(of, currency = of.currency) {
  const kwh = (value) => value && quantity(value, "kWh", 1);
  const wire = of.battery_kwh ? "From the wire" : "Energy";
  return [
    ["Fuel", of.fuel_l && quantity(of.fuel_l, "l", 1)],
    [wire, of.energy_counted === false ? NOT_COUNTED : kwh(of.energy_kwh)],
    ["From batteries", kwh(of.battery_kwh)],
    ["Cost", of.cost != null && `${number(of.cost, 2)} ${currency ?? ""}`],
    ["CO₂", of.co2_kg != null && quantity(of.co2_kg, "kg", 1)],
  ];
}

/** A column in which a train without sources shows no zero. */
export function counted(column) {
  const unknown = (row) => row.energy_counted === false && !row[column.key];
  return { ...column, cell: (row) => (unknown(row) ? NOT_COUNTED : column.cell(row)) };
}

/** Left out for a run of plain diesels, whose fuel says it all. */
export function energySection(main, railway, power = []) {
  const { trains, supply = [], currency } = railway.summary;
  const keys = ["auxiliary_kwh", "regenerated_kwh", "wasted_kwh", "battery_kwh", "cost", "co2_kg"];
  if (!supply.length && !trains.some((train) => keys.some((key) => train[key]))) return;
  const kwh = (heading, key) => counted(numberColumn(heading, key, 1));
  const charge = (heading, key) => ({
    ...numberColumn(`${heading} (%)`, key, 1),
    needs: (row) => row[key] != null,
  });
  const columns = [
    trainColumn("Train", "name", railway),
    kwh("Traction", "traction_kwh"),
    kwh("Auxiliaries", "auxiliary_kwh"),
    kwh("Regenerated and used", "regenerated_kwh"),
    kwh("From the wire", "energy_kwh"),
    kwh("From the battery", "battery_kwh"),
    kwh("From the diesel", "diesel_kwh"),
    kwh("Regenerated and wasted", "wasted_kwh"),
    charge("Lowest charge", "lowest_charge_percent"),
    charge("Last charge", "final_charge_percent"),
    counted(numberColumn(currency ? `Cost (${currency})` : "Cost", "cost", 2)),
    counted(numberColumn("CO₂", "co2_kg", 1, "kg")),
  ];
  const parent = section(
    main,
    "energy",
    "Energy",
    table(columns, trains, FIRST_ROWS),
    note(
      "In kWh. Wire, battery and diesel are net, and together give traction and auxiliaries, ",
      "less what was regenerated and used, plus any loss in the battery.",
    ),
  );
  if (!supply.length) return;
  parent.append(el("h3", {}, "Supply"), supplyTable(supply));
  const loaded = supply.map((each, n) => ({ ...each, ...power[n] })).filter((x) => x.mean_kw);
  if (loaded.length) powerPlots(parent, loaded);
}

function supplyTable(supply) {
  const always = (column) => ({ ...column, needs: null });
  const takers = { all: "all", none: "nothing", trains: "what trains draw" };
  const columns = [
    textColumn("Stretch", "name"),
    { ...textColumn("Takes back", "takes_back"), cell: (row) => takers[row.takes_back] },
    always(numberColumn("Energy (kWh)", "energy_kwh", 1)),
    always(numberColumn("Peak (kW)", "peak_kw")),
    clockColumn("Peak at", "peak_s"),
    always(numberColumn("Wasted (kWh)", "wasted_kwh", 1)),
  ];
  return table(columns, supply, FIRST_ROWS);
}

function powerPlots(parent, stretches) {
  const plotted = el("div");
  let plots = [];
  const draw = (shown) => {
    for (const each of plots) each.destroy();
    put(plotted);
    plots = shown.map((stretch) => powerPlot(plotted, stretch));
  };
  const many = stretches.length > MOST_STACKED;
  const names = stretches.map(({ name }) => name);
  const box = choice(names, (index) => draw([stretches[index]]));
  if (many) parent.append(controls(field("Stretch", box)));
  parent.append(plotted);
  draw(many ? stretches.slice(0, 1) : stretches);
  parent.append(note("Below zero the stretch takes power back. Drag to zoom."));
}

function powerPlot(parent, { name, from_s, every_s, mean_kw, least_kw, most_kw }) {
  const value = (made, y) => (y == null ? "" : number(y));
  const line = (label, more) => ({ label, value, points: { show: false }, ...more });
  const thin = { stroke: MUTED, width: 0.75 };
  const spans = most_kw ? [most_kw, least_kw] : [];
  const series = most_kw
    ? [line("Greatest", thin), line("Least", thin), line(`Mean over ${every_s} s`)]
    : [line("Power (kW)", { fill: `${BLUE}22` })];
  Object.assign(series.at(-1), { stroke: BLUE, width: 1.5 });
  const options = {
    height: 200,
    padding: [10, 26, 0, 0],
    cursor: { y: false, sync: { key: "supply" } },
    scales: {
      x: { time: false },
      y: { range: (made, min, max) => [Math.min(min * 1.1, 0), Math.max(max * 1.1, 1)] },
    },
    axes: [timeAxis(), axis("Power (kW)", { size: 58, space: 24 })],
    series: [{ label: "time", value: (made, x) => (x == null ? "" : clock(x)) }, ...series],
  };
  const times_s = mean_kw.map((_, index) => from_s + index * every_s);
  parent.append(el("h3", {}, "Power of ", el("bdi", {}, name)));
  return plot(parent, `Power of ${name}`, options, [times_s, ...spans, mean_kw]);
}
