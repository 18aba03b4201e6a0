// A part of the network as a signaller's diagram, with its trains and the routes set for them.

import { aspectsAt, barriersAt } from "aspects.js";
import { put, svg } from "dom.js";
import { place } from "format.js";
import { LINE_PX, Room } from "labels.js";
import { interpolated } from "railway.js";
import { SchematicLabels } from "schematic-labels.js";
import { ARROW, BRACKET, DIAMOND, DOT, ROAD, SIGNAL } from "symbols.js";

export const EDGE_PX = 16;
const LANE_PX = 32;
const [ABOVE_PX, BELOW_PX] = [40, 34];
const CLOSE_UP_LANES = 4;
// The columns of a track's points, as schematic/drawing.py gives them.
export const [AT, X, LANE, X_M] = [0, 1, 2, 3];

export class Schematic {
  #fixed = svg("g");
  #moving = svg("g");
  #labels;
  #signals;

  constructor(railway, width, { tracks = railway.tracks, toScale = false }) {
    Object.assign(this, {
      railway,
      width,
      tracks: new Set(tracks),
      toScale,
      column: toScale ? X_M : X,
    });
    this.node = svg("svg", { class: "track", width }, this.#fixed, this.#moving);
    for (const track of railway.tracks) {
      track.table ??= [AT, X, LANE, X_M].map((n) => track.points.map((point) => point[n]));
    }
  }

  /** So many metres, with more of them ahead of a train's head than behind it. */
  around({ track, at_m, way }, span_m) {
    const { table } = this.railway.trackNamed.get(track);
    const [x_m, lane] = [X_M, LANE].map((n) => interpolated(table[AT], table[n], at_m));
    const middle_m = x_m + (way * Math.sign(table[X_M].at(-1) - table[X_M][0]) * span_m) / 10;
    const last = Math.max(...this.railway.tracks.map((each) => Math.max(...each.table[LANE])));
    const top = Math.max(Math.min(Math.round(lane) - 2, last - CLOSE_UP_LANES), 0);
    const lanes = [top, Math.min(top + CLOSE_UP_LANES, last)];
    return this.span(middle_m - span_m / 2, middle_m + span_m / 2, lanes);
  }

  span(left, right, lanes = null) {
    // First with each lane at its number, to see which of them are in use here.
    Object.assign(this, { left, right, lanes: [0, 1], heights: [0, 1] });
    const tracks = [...this.tracks].filter((track) => this.#corners(track).length);
    const used = tracks.flatMap((track) =>
      this.#corners(track).map(([, lane]) => Math.round(lane)),
    );
    this.lanes = lanes ?? [...new Set(used)].sort((a, b) => a - b);
    // Lanes close up, but for the room that stations' names need.
    const here = (track) => (each) => this.#corners(track, each.from_m, each.to_m).length;
    const served = tracks.filter((track) => track.platforms.some(here(track)));
    const lines = new Set(served.map((track) => track.line));
    const lanesOf = (track) => (lines.has(track.line) ? track.table[LANE] : []);
    const named = new Set(tracks.flatMap(lanesOf));
    this.floor = ABOVE_PX;
    this.heights = this.lanes.map((lane, n) => {
      const step = lane - (this.lanes[n - 1] ?? lane);
      return (this.floor +=
        LANE_PX *
        (lanes ? step : step > 1 && named.has(this.lanes[n - 1]) ? 2.5 : Math.min(step, 1)));
    });
    this.lanes.push(this.lanes.at(-1) + 1);
    this.heights.push(this.floor + LANE_PX);
    this.shown = new Map(tracks.map((track) => [track, this.#corners(track)]));
    // A close-up moves, so it must keep its height.
    const spare = this.toScale ? 0 : 2 * LINE_PX;
    this.#labels = new SchematicLabels(this, this.floor + BELOW_PX, spare);
    const rails = tracks.map((track) => this.#track(track));
    this.#signals = tracks.flatMap((track) => this.#signalsInView(track));
    put(this.#moving, this.#lineside());
    put(this.#fixed, rails, this.#nodes(), this.#labels.nodes);
    this.node.setAttribute("height", this.#labels.height);
    return this;
  }

  drawAt(time_s) {
    const { railway } = this;
    const onLine = railway.trains
      .map((train) => [train, train.at(time_s)])
      .filter(([, now]) => now);
    const heads = onLine.map(([train, { run_m }]) => {
      const { track, at_m } = train.point(run_m);
      return [train.name, this.#at(track, at_m)];
    });
    const tags = this.#labels.tags(heads);
    const restricted = ({ line, from_m, to_m }) =>
      railway.tracks
        .filter((track) => track.line.name === (line ?? railway.lines[0].name))
        .map(({ name }) => ({ track: name, from_m, to_m }));
    put(
      this.#moving,
      this.#band("restriction", railway.happening("speed-restriction", time_s).flatMap(restricted)),
      this.#band("closure", railway.happening("closure", time_s)),
      onLine.map(([train, now]) => this.#route(train, now)),
      this.#lineside(time_s, aspectsAt(railway, time_s, onLine)),
      onLine.map(([train, now], n) => this.#train(train, now, tags[n])),
    );
  }

  /** Where a position of a track is drawn. */
  xy({ table }, at_m) {
    const [x, lane] = [this.column, LANE].map((n) => interpolated(table[AT], table[n], at_m));
    const share = (x - this.left) / (this.right - this.left);
    const y = interpolated(this.lanes, this.heights, lane);
    return [EDGE_PX + share * (this.width - 2 * EDGE_PX), y].map((px) => +px.toFixed(2));
  }

  #at(name, at_m) {
    const track = this.railway.trackNamed.get(name);
    return this.tracks.has(track) ? this.xy(track, at_m) : [NaN, NaN];
  }

  shows([x, y]) {
    return x >= EDGE_PX - 0.5 && x <= this.width - EDGE_PX + 0.5 && y > 20 && y <= this.floor + 1;
  }

  /** 1 if ascending trains run to the right on a track, or else -1. */
  sign({ table }) {
    return Math.sign(table[X].at(-1) - table[X][0]);
  }

  /** Where a track first runs level in the drawing. */
  firstLevel_m({ table }) {
    return table[AT].find((_, n) => table[LANE][n] === table[LANE][n + 1]) ?? 0;
  }

  /** The straight pieces of a track that is shown, each with its two ends. */
  pieces(track) {
    const corners = this.shown.get(track);
    return corners.slice(1).map((b, n) => [corners[n], b]);
  }

  /** The line of a part of a track, cut off at the sides. */
  #corners(track, from_m = track.from_m, to_m = track.to_m) {
    if (!this.tracks.has(track)) return [];
    const low = Math.max(Math.min(from_m, to_m), track.from_m);
    const high = Math.min(Math.max(from_m, to_m), track.to_m);
    const ends = [low, high].map((at_m) => this.xy(track, at_m)[0]);
    if (low > high || Math.max(...ends) < 0 || Math.min(...ends) > this.width) return [];
    const inner = track.table[AT].filter((at_m) => low < at_m && at_m < high);
    const all = [low, ...inner, high].map((at_m) => this.xy(track, at_m));
    const onEdge = ([x, y], [otherX, otherY]) => {
      const edge = Math.min(Math.max(x, 0), this.width);
      return [edge, edge === x ? y : y + ((otherY - y) * (edge - x)) / (otherX - x)];
    };
    return all.slice(1).flatMap((b, n) => {
      const a = all[n];
      const outside = Math.max(a[0], b[0]) < 0 || Math.min(a[0], b[0]) > this.width;
      return outside ? [] : [onEdge(a, b), onEdge(b, a)];
    });
  }

  #band(kind, stretches, title = null) {
    const d = stretches
      .map(({ track, from_m, to_m }) =>
        this.#corners(this.railway.trackNamed.get(track), from_m, to_m),
      )
      .map((corners) => (corners.length ? `M${corners.join("L")}` : ""))
      .join("");
    return d ? svg("path", { class: kind, d }, title && svg("title", {}, title)) : null;
  }

  #mark(kind, xy, shape, title = null) {
    const path = () =>
      svg("path", { class: kind, d: `M${xy}${shape}` }, title && svg("title", {}, title));
    return this.shows(xy) && path();
  }

  #track(track) {
    const { name, from_m, to_m, way } = track;
    const sign = this.sign(track);
    const platform = (each) => {
      const [[a, y], [b]] = [each.from_m, each.to_m].map((at_m) => this.xy(track, at_m));
      const [left, width] = [Math.min(a, b, (a + b) / 2 - 4), Math.max(Math.abs(b - a), 8)];
      const d = `M${left},${y + 8}h${width}`;
      const seen = left + width > 0 && left < this.width;
      return (
        seen && svg("path", { class: "station", d }, svg("title", {}, `${each.name}, ${name}`))
      );
    };
    const arrows = this.pieces(track)
      .filter(([a, b]) => a[1] === b[1] && Math.abs(b[0] - a[0]) > 36)
      .filter((_, n) => way && n % 3 === 0)
      .map(([a, b]) => this.#mark("way", [(a[0] + b[0]) / 2, a[1]], ARROW(way * sign, 4)));
    const rail = this.#band("rail", [{ track: name, from_m, to_m }], name);
    return [rail, arrows, track.platforms.map(platform)];
  }

  /** Of the directions in which the track is used, as far as there is room; main signals first. */
  #signalsInView(track) {
    const { railway } = this;
    railway.ways ??= new Set(railway.trains.flatMap((x) => x.path.map((y) => y.way + y.track)));
    const used = ({ way }) => way !== -track.way || railway.ways.has(way + track.name);
    const found = [];
    for (const signal of track.signals.filter(used).toSorted((a, b) => b.main - a.main)) {
      const xy = this.xy(track, signal.at_m);
      const near = (other) => other.signal.way === signal.way && Math.abs(other.xy[0] - xy[0]) < 14;
      if (this.shows(xy) && !found.some(near)) found.push({ signal, track, xy });
    }
    return found;
  }

  /** Signals and level crossings. Without a time, as they are built. */
  #lineside(time_s = null, aspectOf = null) {
    const signals = this.#signals.map(({ signal, track, xy }) => {
      const aspect = aspectOf?.(signal, track.line.signalling) ?? "";
      const where = `${track.name}, ${place(signal.at_m, 2, track.line.chainage)}`;
      const shape = SIGNAL(signal.way * this.sign(track), aspect === "preliminary" ? 2 : 1);
      return this.#mark(`signal ${aspect}`, xy, shape, `Signal on ${where}${aspect && `: ${aspect}`}`);
    });
    const roads = this.railway.level_crossings.map((each) => {
      const state = barriersAt(each, time_s);
      const title = time_s == null ? each.name : `${each.name}: ${state}`;
      return each.tracks.map((x) => this.#mark(`road ${state}`, this.#at(x, each.at_m), ROAD, title));
    });
    return [roads, signals];
  }

  #nodes() {
    const { switches, ends, crossings, ties } = this.railway;
    const marks = (kind, what, points, shape) =>
      points.map(([track, at_m]) => {
        const xy = this.#at(track, at_m);
        const title = this.shows(xy) && `${what}: ${this.railway.where({ track, at_m })}`;
        return this.#mark(kind, xy, shape, title);
      });
    // Points that are one, and cannot be drawn so, have the same number.
    const taken = new Room();
    const tie = (points, index) =>
      points.map(([track, at_m]) => {
        const [at, y] = this.#at(track, at_m);
        const x = [at, at + 18, at - 18].find((each) => taken.take(each, y, 10)) ?? at;
        const names = points.map(([name]) => name);
        const crosses = crossings.some((pair) => String(pair) === String(points));
        const [shape, title] = crosses
          ? [DIAMOND(11), names.join(" crosses ")]
          : [DOT(8), names.join(" joins ")];
        const number = svg("text", { x, y: y + 4, "text-anchor": "middle" }, String(index + 1));
        return this.shows([x, y]) && [this.#mark("tie", [x, y], shape, title), number];
      });
    // A branch that is not shown is a stub at its switch.
    const hidden = ([name]) => !this.tracks.has(this.railway.trackNamed.get(name));
    const stub = (points) => {
      const [shown, other] = [points.find((point) => !hidden(point)), points.find(hidden)];
      if (!shown || !other) return null;
      const { table, from_m } = this.railway.trackNamed.get(other[0]);
      const away = other[1] === from_m ? 1 : -1;
      const sign = away * this.sign({ table });
      const rise = Math.sign(table[LANE].at(away > 0 ? 1 : -2) - table[LANE].at(away > 0 ? 0 : -1));
      return this.#mark("rail", this.#at(...shown), `l${7 * sign},${10 * (rise || 1)}`, other[0]);
    };
    return [
      switches.map(stub),
      marks(
        "switch",
        "Switch",
        switches.map((all) => all.find((x) => !hidden(x)) ?? all[0]),
        DOT(3),
      ),
      marks("buffer", "End of track", ends, "m0,-5v10"),
      marks("diamond", "Crossing", crossings.flat(), DIAMOND(5)),
      ties.map((points, index) => !points.some(hidden) && tie(points, index)),
    ];
  }

  /** The route that is set for a train. To scale, also its margins and braking distance. */
  #route(train, { run_m: head_m, braking_m, authority_m }) {
    const { line } = this.railway.trackNamed.get(train.point(head_m).track);
    const { front_margin_m, rear_margin_m } = line.signalling;
    const [tail_m, stop_m] = [head_m - train.length_m, head_m + braking_m];
    const { track, at_m, way } = train.point(authority_m);
    const sign = way * this.sign(this.railway.trackNamed.get(track));
    return svg(
      "g",
      { style: `color:${train.colour}` },
      this.#band("authority", train.over(head_m, authority_m)),
      this.toScale && [
        this.#band("margin", train.over(tail_m - rear_margin_m, tail_m)),
        this.#band("margin", train.over(stop_m, stop_m + front_margin_m)),
        this.#band("braking", train.over(head_m, stop_m)),
      ],
      this.#mark("authority-end", this.#at(track, at_m), BRACKET(sign)),
    );
  }

  #train(train, { run_m }, tag) {
    const body = this.#band("body", train.over(run_m - train.length_m, run_m));
    const { track, at_m, way } = train.point(run_m);
    const sign = way * this.sign(this.railway.trackNamed.get(track));
    const head = this.#mark("head", this.#at(track, at_m), ARROW(sign, 8));
    const attributes = { class: "train", style: `color:${train.colour}`, "data-train": train.name };
    return (body || head) && svg("g", attributes, svg("title", {}, train.name), body, tag, head);
  }
}
