// The tracks where they lie, with their stations and trains. It is drawn from the geometry alone.

import { atEveryWidth, el, put, svg } from "dom.js";
import { amount, number, unitFor } from "format.js";
import { LINE_PX, Room, shorten, textWidth, trainName } from "labels.js";
import { boxOf, overlap, placesOf } from "map-places.js";
import { MapWindow } from "map-window.js";
import { choice, controls, field } from "parts.js";
import { ARROW, DOT } from "symbols.js";

// In metres for each pixel: from where platforms are drawn, then their numbers, and then signals.
const [PLATFORMS, NUMBERS, DETAILS] = [8, 2.5, 1.2];
const [FOLLOWED_M, AROUND_M] = [1500, 220];
// A name nearer than this to another station's would hide the tracks between them.
const NAMES_APART_PX = 36;
const CROSS = "m-4,-4l8,8m0,-8l-8,8";
const SIGNAL = `v7h4m2.5,0${DOT(2.5)}`;

export class TrackMap {
  #fixed = svg("g");
  #moving = svg("g");
  #names = svg("g");
  #readout = el("p", { class: "readout note" });
  #time_s = null;
  #followed = null;
  #frame = null;
  #room = new Room();

  constructor(parent, railway) {
    const places = placesOf(railway);
    const label = "Map of the tracks. Arrow keys move it, and + and − zoom";
    const attributes = { class: "track", tabindex: 0, role: "img", "aria-label": label };
    const node = svg("svg", attributes, this.#fixed, this.#names, this.#moving);
    const view = new MapWindow(node, (isAway) => {
      if (isAway) this.#followed = null;
      this.#frame ??= requestAnimationFrame(() => this.#draw());
    });
    Object.assign(this, { railway, places, view, node, stations: stationsOf(railway, places) });
    const corners = [...places.tracks.values()].flatMap(({ box }) => [box, box.slice(2)]);
    const whole = boxOf(corners);
    const credit = el("a", { href: "https://www.openstreetmap.org/copyright" }, "OpenStreetMap");
    const frame = el(
      "div",
      { class: "map" },
      node,
      railway.map.is_from_osm && el("small", { class: "credit" }, "© ", credit, " contributors"),
    );
    parent.append(this.#controls(whole), frame, this.#readout, this.#key());
    for (const kind of ["pointermove", "pointerdown"]) {
      node.addEventListener(kind, (event) => this.#tell([event.offsetX, event.offsetY]));
    }
    this.#tell(null);
    atEveryWidth(frame, (width) => {
      const isFirst = !view.size;
      const height = Math.round(Math.min(Math.max(0.55 * width, 420), 0.8 * innerHeight, 760));
      view.resize(width, Math.max(height, 240), whole);
      node.setAttribute("width", width);
      node.setAttribute("height", view.size[1]);
      if (isFirst) view.fit(whole);
      this.#draw();
    });
  }

  #controls(whole) {
    const { view } = this;
    const button = (text, label, onclick) => el("button", { "aria-label": label, onclick }, text);
    const listed = this.stations.toSorted((a, b) => a.name.localeCompare(b.name));
    const go = (index) => {
      const box = index && listed[index - 1].box;
      view.fit(box ? box.map((m, n) => m + (n < 2 ? -1 : 1) * AROUND_M) : whole);
    };
    const finder = choice(["Whole map", ...listed.map(({ name }) => name)], go);
    return controls(
      button("+", "Zoom in", () => view.zoom(2)),
      button("−", "Zoom out", () => view.zoom(0.5)),
      button("Whole map", null, () => go((finder.selectedIndex = 0))),
      listed.length > 0 && field("Station", finder),
    );
  }

  #key() {
    const tracks = [...this.places.tracks.values()];
    const along = "M0,8H26";
    const slow = `${number(amount(40, "km/h"))} ${unitFor("km/h")} or less`;
    const entries = [
      this.railway.trains.length > 0 && ["body", along, "train"],
      this.railway.trains.length > 0 && ["authority", along, "its route, as far as it is set"],
      ["main", along, "track"],
      tracks.some((x) => x.is_slow) && ["slow", along, slow],
      this.stations.length > 0 && ["platform", along, "platform"],
      tracks.some((x) => x.way) && ["way", `M13,8${ARROW(1, 4)}`, "normal direction"],
      tracks.some((x) => x.signals.length) && ["signal", `M8,3${SIGNAL}`, "main signal"],
      tracks.some((x) => x.roads.length) && ["road", `M13,8${CROSS}`, "level crossing"],
    ];
    const sample = (kind, d) =>
      svg("svg", { class: "track", width: 26, height: 16 }, svg("path", { class: kind, d }));
    const shown = entries.filter(Boolean);
    return el("p", { class: "key" }, shown.map(([kind, d, text]) => el("span", {}, sample(kind, d), text)));
  }

  /** What is under the pointer, in the words that a scenario takes. */
  #tell(px) {
    const { places, view } = this;
    const point = px && places.nearest(view.xy(px), 12 * view.m_per_px);
    if (!point) return put(this.#readout, "Drag to move, scroll or pinch to zoom. Point at a track for its name.");
    const [lat, lon] = places.degrees(places.at(point.track, point.at_m)).map((x) => x.toFixed(6));
    const { line } = places.tracks.get(point.track);
    return put(
      this.#readout,
      ["Track ", el("bdi", {}, point.track), ` at ${number(point.at_m)} m of the line `],
      [el("bdi", {}, line.name), `: lat ${lat}, lon ${lon}`],
    );
  }

  /** Keeps a train in the middle, until the map is dragged. */
  follow(train) {
    this.view.m_per_px = Math.min(this.view.m_per_px, FOLLOWED_M / this.view.size[0]);
    this.#followed = train;
    this.node.scrollIntoView({ block: "nearest" });
  }

  drawAt(time_s) {
    this.#time_s = time_s;
    if (this.view.size && this.#followed) this.#draw();
    else if (this.view.size) this.#drawTrains();
  }

  #draw() {
    cancelAnimationFrame(this.#frame);
    this.#frame = null;
    const { places, view } = this;
    const now = this.#followed?.at(this.#time_s);
    const head = now && this.#followed.point(now.run_m);
    view.middle = (head && places.at(head.track, head.at_m)) ?? view.middle;
    const { box } = view;
    const tracks = [...places.tracks.values()].filter((track) => overlap(track.box, box));
    const whole = (track) => ({ ...track, track: track.name });
    const platforms = view.m_per_px <= PLATFORMS ? tracks.flatMap((x) => x.platforms) : [];
    // A stopping point is drawn as the shortest of platforms.
    const reach_m = ({ from_m, to_m }) => (from_m === to_m ? Math.max(4 * view.m_per_px, 10) : 0);
    const widened = (x) => ({ ...x, from_m: x.from_m - reach_m(x), to_m: x.to_m + reach_m(x) });
    this.#room = new Room();
    this.node.style.setProperty("--platform", Math.min(Math.max(4 / view.m_per_px, 5), 24));
    put(
      this.#fixed,
      this.#band("platform", platforms.map(widened)),
      this.#band("slow", tracks.filter((x) => x.is_slow).map(whole)),
      this.#band("main", tracks.filter((x) => !x.is_slow).map(whole)),
      view.m_per_px <= DETAILS && tracks.map((track) => this.#details(track)),
    );
    put(this.#names, this.#scale(), this.#stationNames(), this.#platformNumbers(platforms));
    this.#drawTrains();
  }

  #band(kind, stretches) {
    const d = stretches.map((each) => this.view.path(this.places.along(each))).join("");
    return d ? svg("path", { class: kind, d }) : null;
  }

  /** A shape that faces the way of trains in one direction. */
  #mark(kind, track, at_m, way, shape, title = null) {
    const xy = this.places.at(track, at_m);
    const px = xy && this.view.px(xy);
    if (!px || !this.view.shows(px)) return null;
    const turn = way ? this.places.heading(track, at_m) + (way < 0 ? 180 : 0) : 0;
    const transform = `translate(${px.map((x) => x.toFixed(1))}) rotate(${turn.toFixed()})`;
    return svg("path", { class: kind, d: `M0,0${shape}`, transform }, title && svg("title", {}, title));
  }

  #details({ name, from_m, to_m, way, signals, roads }) {
    const every_m = 2 ** Math.ceil(Math.log2(260 * this.view.m_per_px));
    const arrows = [];
    for (let at_m = from_m + every_m / 3; way && at_m < to_m; at_m += every_m) {
      arrows.push(this.#mark("way", name, at_m, way, ARROW(1, 4)));
    }
    return [
      arrows,
      signals.flatMap(([at_m, own]) =>
        (own ? [own] : [1, -1]).map((each) => this.#mark("signal", name, at_m, each, SIGNAL)),
      ),
      roads.map(([at_m, road]) => this.#mark("road", name, at_m, 0, CROSS, road)),
    ];
  }

  #stationNames() {
    const { view } = this;
    const here = this.stations.map((each) => [each, view.px(each.xy)]).filter(([, px]) => view.shows(px));
    const dots = here.map(([, [x, y]]) => `M${x.toFixed(1)},${y.toFixed(1)}${DOT(3)}`).join("");
    const named = [];
    const names = here.map(([{ name, box }, px]) => {
      const isNear = ([x, y]) => Math.hypot(x - px[0], y - px[1]) < NAMES_APART_PX;
      if (view.m_per_px > PLATFORMS && named.some(isNear)) return null;
      named.push(px);
      const top = Math.max(view.px(box)[1] - 2 * LINE_PX, 2 * LINE_PX);
      const at = view.m_per_px <= NUMBERS ? [px[0], top] : px;
      return this.#label(this.#room, shorten(name, 190), at, "place");
    });
    return [dots && view.m_per_px > PLATFORMS && svg("path", { class: "stop", d: dots }), names];
  }

  #platformNumbers(platforms) {
    const { places, view } = this;
    const numbered = platforms.filter(({ name, track }) => track.startsWith(`${name} `));
    return (view.m_per_px <= NUMBERS ? numbered : []).map(({ name, track, from_m, to_m }) => {
      const text = shorten(track.slice(name.length + 1).replace(/ (w\d+|\(\d+\))$/, ""), 70);
      const width = textWidth(text);
      const spots = [0, 1, -1, 2, -2, 3, -3].map((n) =>
        view.px(places.at(track, (from_m + to_m) / 2 + 18 * n * view.m_per_px)),
      );
      const free = ([x, y]) => view.shows([x, y]) && this.#room.take(x - width / 2, y - LINE_PX / 2, width);
      const [x, y] = spots.find(free) ?? [];
      return x != null && svg("text", { x, y: y + 4, "text-anchor": "middle" }, text);
    });
  }

  /** Beside a point, on the first side that has room. */
  #label(room, text, [x, y], kind) {
    const width = textWidth(text) * (kind === "place" ? 1.12 : 1);
    const corners = [[x + 8, y - LINE_PX], [x - 8 - width, y], [x + 8, y], [x - 8 - width, y - LINE_PX], [x - width / 2, y - 22], [x - width / 2, y + 8]];
    const fits = ([left, top]) =>
      this.view.shows([left, top]) && this.view.shows([left + width, top + LINE_PX]) && room.take(left, top, width);
    const [left, top] = corners.find(fits) ?? [];
    return left != null && svg("text", { class: kind, x: left, y: top + 11 }, text);
  }

  #scale() {
    const { places, view } = this;
    const px_m = view.m_per_px * places.scaleAt(view.middle);
    const [unit, metres] = amount(0.11 * px_m, "km") < 1 ? ["m", 1] : ["km", 1000];
    const most = amount((110 * px_m) / metres, unit);
    const length = [5, 2, 1].map((n) => n * 10 ** Math.floor(Math.log10(most))).find((x) => x <= most);
    const y = view.size[1] - 8;
    this.#room.block(0, y - 18, 120);
    this.#room.block(view.size[0] - 190, y - 8, 190);
    return [
      svg("path", { class: "scale", d: `M8,${y - 4}v4h${((110 * length) / most).toFixed(1)}v-4` }),
      svg("text", { x: 12, y: y - 5 }, `${number(length)} ${unitFor(unit)}`),
    ];
  }

  #drawTrains() {
    const { railway, places, view } = this;
    const time_s = this.#time_s;
    if (time_s == null) return;
    const onLine = railway.trains.map((train) => [train, train.at(time_s)]).filter(([, now]) => now);
    const restricted = ({ line, from_m, to_m }) =>
      railway.tracks
        .filter((track) => track.line.name === (line ?? railway.lines[0].name))
        .filter((track) => track.from_m < to_m && from_m < track.to_m)
        .map(({ name }) => ({ track: name, from_m, to_m }));
    const room = new Room(this.#room);
    const route = ([train, { run_m, authority_m }]) =>
      svg("g", { style: `color:${train.colour}` }, this.#band("authority", train.over(run_m, authority_m)));
    const drawn = ([train, { run_m }]) => {
      const { track, at_m, way } = train.point(run_m);
      const body = this.#band("body", train.over(run_m - train.length_m, run_m));
      const head = this.#mark("head", track, at_m, way, ARROW(1, 7));
      const tag = head && this.#label(room, trainName(train.name), view.px(places.at(track, at_m)), "name");
      const attributes = { class: "train", style: `color:${train.colour}`, "data-train": train.name };
      return (body || head) && svg("g", attributes, svg("title", {}, train.name), body, head, tag);
    };
    put(
      this.#moving,
      this.#band("restriction", railway.happening("speed-restriction", time_s).flatMap(restricted)),
      this.#band("closure", railway.happening("closure", time_s)),
      onLine.map(route),
      onLine.map(drawn),
    );
  }
}

/** Those where trips end come first, and then the largest: their names get room first. */
function stationsOf({ stations, trains }, places) {
  const ends = new Set(trains.flatMap(({ timetable }) => [timetable[0].station, timetable.at(-1).station]));
  return stations
    .map(({ name, platforms }) => {
      const box = boxOf(platforms.flatMap((each) => places.along(each)));
      const xy = [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2];
      return { name, box, xy, weight: platforms.length + 3 * ends.has(name) };
    })
    .filter(({ xy }) => Number.isFinite(xy[0]))
    .sort((a, b) => b.weight - a.weight);
}
