// The train graph: each train's head along a route against the clock, over its planned path.

import { el, put } from "dom.js";
import { clock, minutes, quantity } from "format.js";
import { boxesOn, drawConflicts, drawStands } from "graph-marks.js";
import { LINE_PX, Room, shorten, textWidth, trainName } from "labels.js";
import { ALARM, INK, LATENESS, LOOP, MUTED, VERMILION } from "palette.js";
import { choice, controls, field, named, tickBox } from "parts.js";
import { axis, paint, plot, stroke, timeAxis } from "plot.js";
import { lateness } from "railway.js";
import { routesOf } from "routes.js";
import { band, legsOf, plannedPath, rows } from "train-paths.js";

const HINT = "Drag to zoom, double-click to zoom out. Point at a line to read it.";
const REACH_PX = 24;
// Where along its line a train's name is tried, in turn.
const NAME_AT = [0.12, 0.88, 0.24, 0.76, 0.36, 0.64, 0.5, 0.05, 0.95];
// With less room than this for each train, only those that are late are named.
const NAMED_PX = 30;
const MOST_LATE_NAMES = 12;

export class TrainGraph {
  #until_s = Infinity;
  #hours = null;
  #badges = null;
  #options = el("div");
  #key = el("p", { class: "key" });

  /**
   * `extent` is the { start_s, end_s, range } to show, for graphs that share their scales, and
   * `chosen` has the options that are to begin otherwise than usual.
   */
  constructor(parent, railway, extent = railway, chosen = {}) {
    const { trains } = railway;
    Object.assign(this, { railway, extent, end_s: extent.end_s, routes: routesOf(railway) });
    const timed = trains.some((train) => train.timed);
    const late = trains.some((train) => train.worst_s >= LATENESS[1].from_s);
    this.chosen = { planned: timed, stairs: false, byLateness: late && timed && trains.length > 7 };
    Object.assign(this.chosen, chosen);
    this.readout = el("p", { class: "note readout" }, HINT);
    const wanted = (route) =>
      (railway.conflicts ?? []).filter((each) => boxesOn(route, each).length).length +
      trains.filter((train) => train.proposed && route.spans(train).length).length;
    const counts = this.routes.map(wanted);
    this.#take(this.routes[counts.indexOf(Math.max(...counts))]);
    const whole = (ends) => (made, min, max) => (this.zoomed ? [min, max] : ends());
    const options = {
      mode: 2,
      height: Math.min(Math.max(this.places.length * 20, 480), 760),
      padding: [10, (made) => this.#gutter(made.width), 0, 0],
      legend: { show: false },
      cursor: { points: { show: false }, drag: { x: true, y: true, uni: 30 } },
      scales: {
        x: { time: false, range: whole(() => this.#hours ?? this.#times()) },
        y: { range: whole(() => this.#heights()) },
      },
      axes: [timeAxis(), axis(() => this.route.label, { size: 40 })],
      series: [{}, { facets: [{ scale: "x" }, { scale: "y" }], paths: () => null }],
      hooks: {
        drawClear: [(made) => paint(made, (ctx, area) => this.#drawPlaces(ctx, area))],
        draw: [
          (made) => paint(made, (ctx, area) => this.#drawTrains(ctx, area, made.scales.x)),
          (made) => paint(made, (ctx, area) => this.#drawNames(ctx, area, made), { clip: false }),
        ],
        setCursor: [(made) => this.#read(made)],
        setSelect: [() => (this.zoomed = true)],
      },
    };
    parent.append(this.#options);
    this.plot = plot(parent, "Train graph", options, [
      null,
      [
        [0, 1],
        [0, 1],
      ],
    ]);
    this.plot.over.addEventListener("dblclick", () => this.#zoomOut(), true);
    parent.append(this.#key, this.readout);
    this.#offer();
  }

  /** For a run that is still going: draws the lines up to a time. */
  growTo(time_s) {
    [this.#until_s, this.end_s] = [time_s, Math.ceil((time_s + 1) / 600) * 600];
    if (this.zoomed) this.plot.redraw();
    else this.#zoomOut();
  }

  /** Zooms in on a conflict, along a route that has it. */
  focus(conflict) {
    const route = [this.route, ...this.routes].find((each) => boxesOn(each, conflict).length);
    if (!route) return;
    this.#take(route);
    this.#offer();
    const boxes = boxesOn(route, conflict);
    const ends = (values) => [Math.min(...values), Math.max(...values)];
    const [low, high] = ends(boxes.flatMap((box) => box.slice(2)));
    const room = Math.max(high - low, (route.range[1] - route.range[0]) / 12);
    const [bottom, top] = this.#heights();
    const heights = [Math.max(low - room, bottom), Math.min(high + room, top)];
    this.during(...ends(boxes.flatMap((box) => box.slice(0, 2))), heights);
  }

  /** Zooms in on some time, with a little more on each side, and brings the graph into view. */
  during(from_s, until_s, [min, max] = this.#heights()) {
    const room_s = Math.max((until_s - from_s) / 4, 420);
    this.zoomed = true;
    this.plot.batch(() => {
      this.plot.setScale("x", { min: from_s - room_s, max: until_s + room_s });
      this.plot.setScale("y", { min, max });
    });
    this.plot.root.scrollIntoView({ block: "nearest" });
  }

  #times() {
    const { start_s } = this.extent;
    return [start_s, start_s + Math.max((this.end_s - start_s) * 1.01, 60)];
  }

  #heights() {
    const [low, high] = (this.route === this.routes[0] && this.extent.range) || this.route.range;
    return [low - (high - low) / 100, high + (high - low) / 100];
  }

  #zoomOut() {
    this.zoomed = false;
    this.plot.setData(this.plot.data);
  }

  #take(route) {
    Object.assign(this.chosen, { direction: 0, service: null });
    Object.assign(this, { route, stations: route.stations });
    // Among many stations, loops would only be in the way.
    this.loops = this.stations.length > 12 ? [] : route.loops;
    this.ruled = [...this.stations, ...route.junctions];
    this.places = [...this.ruled, ...this.loops];
  }

  get #trains() {
    const { direction, service } = this.chosen;
    return this.railway.trains.filter((train) => {
      const way = this.route.direction(train);
      const onRoute = this.route.spans(train).length;
      return (
        onRoute && (!direction || way === direction) && (!service || train.service === service)
      );
    });
  }

  /** The controls that have something to choose between. */
  #offer() {
    const { railway, routes, route, chosen, stations } = this;
    const set = (key) => (value) => {
      chosen[key] = value;
      this.#explain();
      this.plot.redraw();
    };
    const list = (label, options, value, changed) => {
      const box = choice(
        options.map(([text]) => text),
        (index) => changed(options[index][1]),
      );
      box.selectedIndex = options.findIndex((option) => option[1] === value);
      return options.length > 1 && field(label, box);
    };
    const along = (other) => {
      this.#take(other);
      this.#offer();
      this.#zoomOut();
    };
    const during = (hours) => this.#zoomOut((this.#hours = hours));
    const ways = new Set(railway.trains.map((train) => route.direction(train)));
    const [low, high] = stations.length > 1 ? [stations[0].name, stations.at(-1).name] : [];
    const directions = [
      [high ? `to ${high}` : "up", 1],
      [low ? `to ${low}` : "down", -1],
    ];
    const services = [...new Set(railway.trains.map((train) => train.service))].filter(Boolean);
    const colours = [[services.length ? "service" : "train", false]];
    if (railway.summary) colours.push(["lateness", true]);
    const all = (options) => (options.length > 1 ? [["all", null], ...options] : []);
    put(
      this.#options,
      controls(
        list(
          "Along",
          routes.map((each) => [each.name, each]),
          route,
          along,
        ),
        list("Hours", all(this.#spells()), this.#hours, during),
        list(
          "Direction",
          all(directions.filter(([, way]) => ways.has(way))),
          null,
          set("direction"),
        ),
        list("Service", all(services.map((name) => [name, name])), null, set("service")),
        list("Colour by", colours, chosen.byLateness, set("byLateness")),
        railway.trains.some((x) => x.timed) &&
          tickBox("Planned paths", chosen.planned, set("planned")),
        tickBox("Blocking times", chosen.stairs, set("stairs")),
      ),
    );
    this.#explain();
  }

  /** Parts of the run that are short enough to read: an hour each, or two of a long one. */
  #spells() {
    const { start_s, end_s } = this.extent;
    const step_s = 3600 * Math.ceil((end_s - start_s) / (12 * 3600));
    const first_s = Math.floor(start_s / 3600) * 3600;
    this.spells ??= Array.from({ length: Math.ceil((end_s - first_s) / step_s) || 0 }, (_, n) => {
      const hours = [first_s + n * step_s, first_s + (n + 1) * step_s];
      return [hours.map((time_s) => clock(time_s).slice(0, -3)).join(" – "), hours];
    });
    return this.spells;
  }

  #explain() {
    const { byLateness, planned } = this.chosen;
    const shared = Map.groupBy(this.#trains, (train) => train.service);
    const services = [...shared]
      .filter(([name, own]) => name && own.length > 1 && own[0].colour === own[1].colour)
      .map(([name, [{ colour }]]) => ({ name, colour }));
    const entries = byLateness
      ? LATENESS.map(({ label, colour }) => ({ name: label, colour }))
      : services;
    put(
      this.#key,
      ...entries.map((each) => el("span", {}, named(each))),
      planned && el("span", {}, "dashed: planned"),
      this.#conflictKey(),
      this.#trains.some((train) => train.stands.length) &&
        el("span", {}, "red ring: stood at a red signal"),
      this.railway.events.some(({ kind }) => kind === "closure") &&
        el("span", {}, "shaded: closed"),
    );
  }

  #conflictKey() {
    const { conflicts = [] } = this.railway;
    const elsewhere = conflicts.filter((each) => !boxesOn(this.route, each).length).length;
    const more = elsewhere ? ` (${elsewhere} more along other lines)` : "";
    return conflicts.length > 0 && el("span", {}, named({ name: `conflict${more}`, colour: ALARM }));
  }

  #gutter(width) {
    const widest = this.places.reduce((most, { name }) => Math.max(most, textWidth(name)), 0);
    return Math.max(Math.min(widest + 10, width * 0.25), 26);
  }

  #drawPlaces(ctx, { left, width, x, y }) {
    const shade = ([a, b], from, px) =>
      ctx.fillRect(from, y(Math.max(a, b)), px, Math.max(Math.abs(y(b) - y(a)), 2));
    ctx.fillStyle = `${LOOP}aa`;
    for (const { ys } of this.loops) shade(ys, left, width);
    ctx.fillStyle = `${VERMILION}22`;
    for (const { kind, track, from_m, to_m, at_s, for_s } of this.railway.events) {
      const line = kind === "closure" && this.railway.trackNamed.get(track).line;
      for (const { ys } of this.route.parts(line, from_m, to_m))
        shade(ys, x(at_s), x(at_s + for_s) - x(at_s));
    }
    for (const each of this.ruled)
      stroke(ctx, MUTED, 0.4, [left, y(each.y)], [left + width, y(each.y)]);
  }

  #drawTrains(ctx, area, { min, max }) {
    const { planned, stairs, byLateness } = this.chosen;
    const inView = ({ depart_s, columns: { time_s } }) =>
      Math.min(depart_s, time_s[0] ?? Infinity) <= max && (time_s.at(-1) ?? Infinity) >= min;
    const trains = this.#trains.filter(inView);
    const thin = trains.length > 60 ? 0.7 : 1;
    const line = (train, points) => {
      ctx.beginPath();
      let off = true;
      for (const [time_s, run_m] of points) {
        const y = this.route.y(train, run_m);
        if (!Number.isNaN(y)) ctx[off ? "moveTo" : "lineTo"](area.x(time_s), area.y(y));
        off = Number.isNaN(y);
      }
      ctx.stroke();
    };
    ctx.lineJoin = "round";
    for (const train of stairs ? trains : []) if (!train.rival) this.#drawStairs(ctx, area, train);
    ctx.setLineDash([4, 3]);
    for (const train of planned ? trains.filter((each) => each.timed) : []) {
      const { colour } = byLateness ? band(train.worst_s) : train;
      Object.assign(ctx, { strokeStyle: colour, lineWidth: 0.9 * thin });
      line(train, plannedPath(train, this.route));
    }
    const gap_s = (max - min) / area.width;
    for (const train of byLateness ? trains.toSorted((a, b) => a.worst_s - b.worst_s) : trains) {
      const legs = byLateness
        ? legsOf(train)
        : [{ colour: train.colour, width: train.proposed ? 3 : 1.75, dash: train.dash }];
      for (const { from_s = min, to_s = max, colour, width, dash = [] } of legs) {
        Object.assign(ctx, { strokeStyle: colour, lineWidth: width * thin });
        // Where dashes mean the plan, they must mean nothing else.
        ctx.setLineDash(planned ? [] : dash);
        line(train, rows(train, Math.max(from_s, min), Math.min(to_s, max, this.#until_s), gap_s));
      }
    }
    drawStands(ctx, area, this.route, trains);
    const names = new Set(this.#trains.map((train) => train.name));
    const conflicts = (this.railway.conflicts ?? []).filter(
      (each) => names.has(each.train) || names.has(each.other),
    );
    this.#badges = drawConflicts(ctx, area, this.route, conflicts);
  }

  #drawStairs(ctx, { x, y }, train) {
    const { colour } = train;
    Object.assign(ctx, { fillStyle: `${colour}30`, strokeStyle: `${colour}90`, lineWidth: 0.5 });
    const { run_m, from_s, until_s } = train.blocking;
    const { blocks } = this.railway;
    const at = (time_s) => x(Math.min(time_s, this.#until_s));
    const height = (at_m) => y(this.route.y(train, Math.min(at_m, train.distance_m)));
    ctx.beginPath();
    // A block is a box. In moving block, each point's times are joined to the next one's.
    for (let near = 0; near + 1 < run_m.length && from_s[near] <= this.#until_s; near++) {
      const [far, inset_m] = blocks ? [near, 1] : [near + 1, 0];
      const [a, b] = [height(run_m[near] + inset_m), height(run_m[near + 1] - inset_m)];
      if (Number.isNaN(a + b) || from_s[far] > this.#until_s) continue;
      ctx.moveTo(at(from_s[near]), a);
      ctx.lineTo(at(until_s[near]), a);
      ctx.lineTo(at(until_s[far]), b);
      ctx.lineTo(at(from_s[far]), b);
      ctx.lineTo(at(from_s[near]), a);
    }
    ctx.fill();
    if (blocks) ctx.stroke();
  }

  #drawNames(ctx, area, made) {
    const room = new Room(this.#badges);
    const [right, bottom] = [area.left + area.width, area.top + area.height];
    const gutter = this.#gutter(made.width);
    // The ends first, so that they are never the ones left out.
    for (const { name, y: at } of [...this.stations.slice(-1), ...this.places]) {
      const y = area.y(at);
      if (y >= area.top - 1 && y <= bottom + 1 && room.take(right + 6, y - LINE_PX / 2, gutter)) {
        ctx.fillText(shorten(name, gutter - 8), right + 6, y);
      }
    }
    const { byLateness } = this.chosen;
    const clashing = new Set((this.railway.conflicts ?? []).flatMap((x) => [x.train, x.other]));
    const matters = (train) => Boolean(train.proposed || clashing.has(train.name));
    const worstFirst = this.#trains.toSorted(
      (a, b) => matters(b) - matters(a) || b.worst_s - a.worst_s,
    );
    const spotted = worstFirst.map((train) => [train, this.#spots(train, made.scales)]);
    const inView = spotted.filter(([, spots]) => spots.length);
    const isLate = (train) => train.worst_s >= LATENESS[1].from_s;
    const crowded = inView.length > Math.max(area.width / NAMED_PX, 8);
    const most = Math.min(MOST_LATE_NAMES, area.width / 70);
    for (const [train, spots] of crowded
      ? inView.filter(([x]) => isLate(x) || matters(x)).slice(0, most)
      : inView) {
      const late = isLate(train) && (byLateness || crowded) ? ` +${minutes(train.worst_s)}` : "";
      const text = trainName(train.name) + late;
      const width = textWidth(text);
      for (const [x, y] of spots) {
        const left = Math.min(Math.max(area.x(x) - width / 2, area.left + 2), right - width - 2);
        const middle = Math.min(Math.max(area.y(y), area.top + 7), bottom - 7);
        if (room.take(left, middle - LINE_PX / 2, width)) {
          tag(ctx, text, left, middle, (byLateness ? band(train.worst_s) : train).colour);
          break;
        }
      }
    }
  }

  /** Points on the part of a train's line that is in view. By lateness, its latest is first. */
  #spots(train, { x, y }) {
    const until_s = Math.min(x.max, this.#until_s);
    const seen = [...rows(train, x.min, until_s, (x.max - x.min) / 400)]
      .map(([time_s, run_m]) => [time_s, this.route.y(train, run_m)])
      .filter(([time_s, at]) => y.min <= at && at <= y.max && x.min <= time_s && time_s <= until_s);
    if (!seen.length) return [];
    const spread = NAME_AT.map((share) => seen[Math.floor(share * seen.length)]);
    if (!this.chosen.byLateness || train.worst_s < LATENESS[1].from_s) return spread;
    const worst = train.calls.find((call) => lateness(call) === train.worst_s);
    const off_s = ([time_s]) => Math.abs(time_s - (worst.depart_s ?? worst.arrive_s));
    return seen.sort((a, b) => off_s(a) - off_s(b));
  }

  #read(made) {
    const { left, top } = made.cursor;
    const time_s = made.posToVal(left, "x");
    let nearest = { off_px: REACH_PX };
    for (const train of left >= 0 && time_s <= this.#until_s ? this.#trains : []) {
      const now = train.at(time_s);
      const off_px = now ? Math.abs(made.valToPos(this.route.y(train, now.run_m), "y") - top) : NaN;
      if (off_px < nearest.off_px) nearest = { off_px, train, now };
    }
    const { train, now } = nearest;
    if (!train) return put(this.readout, HINT);
    const where = this.railway.where(train.point(now.run_m));
    const wait = train.row?.waits?.find((x) => x.from_s <= time_s && time_s <= x.from_s + x.for_s);
    const state = `${where}, ${quantity(now.speed_kmh, "km/h", 1)}${wait ? `; ${wait.text}` : ""}`;
    put(this.readout, named(train), ` at ${clock(time_s)}: ${state}`);
  }
}

/** A name on white, framed in the colour of its line. */
function tag(ctx, text, left, middle, colour) {
  Object.assign(ctx, { fillStyle: "#fff", strokeStyle: colour, lineWidth: 1.25 });
  ctx.beginPath();
  ctx.roundRect(left - 2.5, middle - LINE_PX / 2 - 0.5, textWidth(text) + 5, LINE_PX, 4);
  ctx.fill();
  ctx.stroke();
  ctx.fillStyle = INK;
  ctx.fillText(text, left, middle);
}
