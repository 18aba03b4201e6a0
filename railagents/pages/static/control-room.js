// The track diagram and the panels of controllers and trains, at any moment of a run.

import { barriersAt } from "aspects.js";
import { atEveryWidth, el, put } from "dom.js";
import { NONE, clock, duration, notch, place, post, quantity } from "format.js";
import { TrackMap } from "map.js";
import { named } from "parts.js";
import { Schematic } from "schematic.js";
import { key } from "symbols.js";
import { WholeNetwork } from "whole-network.js";

const MOST_IDLE_PANELS = 12;
const MOST_NAMES = 6;

export class ControlRoom {
  #time_s = 0;
  #followed = null;
  #fastest_kmh = 60;
  #closeUpTitle = el("h3");

  constructor(parent, railway) {
    this.railway = railway;
    const closeUp = el("div", { class: "close-up" });
    const zones = railway.lines.flatMap((line) => line.zones.map((zone) => ({ ...zone, line })));
    this.zones = Map.groupBy(zones, (zone) => zone.name);
    this.zonePanels = [...this.zones].map(() => el("div", { class: "panel" }));
    this.map = railway.map && new TrackMap(parent, railway);
    this.network = railway.map?.has_schematic === false ? null : new WholeNetwork(parent, railway);
    this.roadPanels = railway.level_crossings.map(() => el("div", { class: "panel" }));
    this.trainPanels = railway.trains.map((train) => {
      const follow = () => {
        this.#followed = train;
        this.map?.follow(train);
        this.drawAt(this.#time_s);
      };
      return el("button", { class: "panel", "data-train": train.name, onclick: follow });
    });
    if (this.network) parent.append(this.#closeUpTitle, closeUp, key(railway));
    parent.append(
      el("h3", {}, railway.trains.length > MOST_IDLE_PANELS ? "Trains on the line" : "Trains"),
      el("div", { class: "panels trains" }, this.trainPanels),
      el("h3", {}, "Controllers"),
      el("div", { class: "panels controllers" }, this.zonePanels),
      this.roadPanels.length ? el("h3", {}, "Level crossings") : "",
      el("div", { class: "panels level-crossings" }, this.roadPanels),
    );
    atEveryWidth(closeUp, (width) => {
      this.closeUp = new Schematic(railway, width, { toScale: true });
      put(closeUp, this.closeUp.node);
      this.drawAt(this.#time_s);
    });
    if (!this.network) this.drawAt(this.#time_s);
  }

  drawAt(time_s) {
    this.#time_s = time_s;
    const { trains } = this.railway;
    const onLine = trains.filter((train) => train.at(time_s));
    const followed = onLine.includes(this.#followed) ? this.#followed : onLine[0];
    this.map?.drawAt(time_s);
    this.network?.drawAt(time_s);
    if (this.closeUp) this.#drawCloseUp(followed ?? this.#followed ?? trains[0]);
    trains.forEach((train, index) => {
      const panel = this.trainPanels[index];
      panel.hidden = trains.length > MOST_IDLE_PANELS && !onLine.includes(train);
      panel.setAttribute("aria-pressed", train === followed);
      if (!panel.hidden) fill(panel, named(train), this.#trainFacts(train));
    });
    [...this.zones].forEach(([name, zones], index) => {
      fill(this.zonePanels[index], name, this.#zoneFacts(name, zones, onLine));
    });
    this.railway.level_crossings.forEach((each, index) => {
      fill(this.roadPanels[index], each.name, this.#roadFacts(each));
    });
  }

  #drawCloseUp(train) {
    const now = train.at(this.#time_s);
    const { front_margin_m, rear_margin_m } = this.railway.signalling;
    // The scale only ever widens, in steps, so that it does not swell and shrink with the speed.
    this.#fastest_kmh = Math.max(this.#fastest_kmh, Math.ceil((now?.speed_kmh ?? 0) / 20) * 20);
    const braking_m = (this.#fastest_kmh / 3.6) ** 2 / (2 * train.braking_ms2);
    const reach_m = train.length_m + braking_m + front_margin_m + rear_margin_m;
    const gone = train.departed && this.#time_s > train.columns.time_s[0];
    const head = train.point(now?.run_m ?? (gone ? train.distance_m : 0));
    this.closeUp.around(head, 3.2 * reach_m).drawAt(this.#time_s);
    const hint = this.railway.trains.length > 1 && el("small", {}, " Choose a train below.");
    put(this.#closeUpTitle, "Close-up, to scale: ", el("bdi", {}, train.name), hint);
  }

  #trainFacts(train) {
    const now = train.at(this.#time_s);
    const state = this.railway.stateOf(train, this.#time_s);
    const total = (key) => now?.[key] ?? (state === "arrived" ? train.columns[key].at(-1) : null);
    const electric = train.columns.energy_kwh?.at(-1);
    const battery = train.columns.charge_percent;
    const ahead_m = now && Math.max(now.authority_m - now.run_m, 0);
    const point = train.point(now?.run_m ?? train.distance_m);
    return [
      ["State", state],
      ["Speed", quantity(now?.speed_kmh, "km/h", 1)],
      ["Notch", now ? notch(now.notch) : NONE],
      electric
        ? ["Energy", quantity(total("energy_kwh"), "kWh", 1)]
        : ["Fuel", quantity(train.columns.fuel_l?.at(-1) ? total("fuel_l") : null, "l", 1)],
      ...(battery ? [["Charge", quantity(total("charge_percent"), "%", 1)]] : []),
      now || state === "arrived"
        ? ["Position", this.railway.where(point)]
        : ["Due out", clock(train.depart_s)],
      ["Authority", now ? `${quantity(ahead_m, "m")} ahead` : NONE],
      ["Controller", now ? this.railway.controllerAt(point) : NONE],
    ];
  }

  #roadFacts(crossing) {
    const { times = [], line, at_m } = crossing;
    const end_s = (n) => Math.min(times[n].until_s ?? Infinity, times[n + 1]?.from_s ?? Infinity);
    const for_s = times.map(({ from_s }, n) => Math.min(end_s(n), this.#time_s) - from_s);
    return [
      ["Road", barriersAt(crossing, this.#time_s)],
      ["Closed so far", duration(for_s.reduce((sum, each) => sum + Math.max(each, 0), 0))],
      ["Position", place(at_m, 2, this.railway.lineNamed.get(line).chainage)],
    ];
  }

  #zoneFacts(name, zones, onLine) {
    const { railway } = this;
    const inZone = (train) =>
      railway.controllerAt(train.point(train.at(this.#time_s).run_m)) === name;
    const names = onLine.filter(inZone).map((train) => train.name);
    const extent = ({ line: { name, chainage }, from_m, to_m }) =>
      `${railway.lines.length > 1 ? `${name}, ` : ""}${place(from_m, 1, chainage)} to ${post(to_m, 1, chainage)}`;
    return [
      ["State", railway.isDown(name, this.#time_s) ? "down" : "working"],
      ["Zone", zones.length > 3 ? `on ${zones.length} lines` : zones.map(extent).join("; ")],
      ["Trains", names.length > MOST_NAMES ? String(names.length) : names.join(", ") || "none"],
    ];
  }
}

/** Rewrites only what has changed, so that a click or a selection on a panel is not lost. */
function fill(panel, title, facts) {
  if (!panel.firstChild) {
    const rows = facts.map(() => [el("span", { class: "fact" }), el("span")]);
    put(panel, el("strong", {}, title), rows);
  }
  facts.flat().forEach((text, index) => {
    const cell = panel.children[index + 1];
    cell.hidden = facts[index >> 1][1] === NONE;
    if (cell.textContent !== text) cell.textContent = text;
  });
}
