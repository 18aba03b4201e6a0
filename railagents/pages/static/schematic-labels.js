// Finds room on a schematic for the names of stations, zones, tracks and trains.

import { svg } from "dom.js";
import { place } from "format.js";
import { LINE_PX, Room, shorten, textWidth, trainName } from "labels.js";

const NAME_PX = 180;
const BOLD = 1.1;

export class SchematicLabels {
  #view;
  #height;
  #lowest;
  #room = new Room();
  #leaders = [];
  /** Those that give way to a train's. */
  #minor;

  /** The labels that stay, for a schematic of some height. They may take `spare` more below it. */
  constructor(view, height, spare) {
    [this.#view, this.#height, this.#lowest] = [view, height + spare, height];
    const tracks = [...view.shown.keys()];
    const major = [this.#stationNames(tracks), this.#boundaries(tracks)];
    this.#minor = this.#smallPrint(tracks);
    this.nodes = [major, this.#minor];
    this.#height = this.#lowest;
  }

  /** What the schematic needs to hold them. */
  get height() {
    return this.#height;
  }

  /** A tag for each train, given with where its head is drawn; none if there is no room. */
  tags(heads) {
    const [room, taken] = [new Room(this.#room), new Room()];
    for (const [, xy] of heads) if (this.#view.shows(xy)) room.block(xy[0] - 6, xy[1], 12);
    const tag = ([name, xy]) => this.#view.shows(xy) && this.#tag(name, xy, room, taken);
    const tags = heads.map(tag);
    for (const label of this.#minor) label.style.display = taken.isFree(...label.box) ? "" : "none";
    return tags;
  }

  #tag(name, [x, y], room, taken) {
    const rows = [-16, 18, -31, 33].map((offset) => y + offset);
    const beside = (side) => (width) => x - width / 2 + side * (width / 2 + 8);
    const text = trainName(name);
    const tried = (label, side) => label ?? this.#label("", text, beside(side), rows, room);
    const label = [0, -1, 1].reduce(tried, null);
    if (!label) return null;
    const [left, middle, width] = label.box;
    taken.take(left, middle, width);
    const box = { x: left - 3, y: middle - 7, width: width + 6, height: LINE_PX, rx: 3 };
    const leader = svg("path", { class: "leader", d: `M${x},${y}V${middle}` });
    return [leader, svg("rect", { class: "tag", ...box }), label];
  }

  /** A name that begins at `x`, in the first of the rows that has room for it, if any has. */
  #label(kind, text, x, rows, room = this.#room) {
    const width = textWidth(text) * (kind === "place" ? BOLD : 1);
    const left = Math.min(Math.max(x(width), 1), this.#view.width - width - 4);
    const fits = (y) => y >= LINE_PX / 2 && y <= this.#height - LINE_PX / 2;
    const y = rows.find((row) => fits(row) && room.take(left, row, width));
    if (y === undefined) return null;
    this.#lowest = Math.max(this.#lowest, y + LINE_PX / 2);
    const node = svg("text", { class: kind, x: left, y: y + 4 }, text);
    return Object.assign(node, { box: [left, y, width] });
  }

  /** The heights at which the tracks of a line, or all tracks, pass a place. */
  #levels(tracks, x) {
    return tracks.flatMap((track) => {
      const corners = this.#view.shown.get(track);
      const spans = (b, n) => n % 2 && (corners[n - 1][0] - x) * (b[0] - x) <= 0;
      return corners
        .filter(spans)
        .slice(0, 1)
        .map(([, y]) => y);
    });
  }

  #stationNames(tracks) {
    const platforms = tracks.flatMap((track) =>
      track.platforms.map(({ name, from_m, to_m }) => {
        const [a, b] = [from_m, to_m].map((at_m) => this.#view.xy(track, at_m));
        return { name, track, xy: [(a[0] + b[0]) / 2, a[1]] };
      }),
    );
    const named = [];
    const lowestFirst = platforms
      .filter(({ xy }) => this.#view.shows(xy))
      .sort((a, b) => b.xy[1] - a.xy[1]);
    return lowestFirst.map(({ name, track, xy: [x, y] }) => {
      const near = (each) => each.name === name && Math.hypot(each.x - x, each.y - y) < 150;
      if (named.some(near)) return null;
      named.push({ name, x, y });
      const ours = tracks.filter((each) => each.line === track.line);
      const below = Math.max(y, ...this.#levels(ours, x)) + 20;
      const above = Math.min(y, ...this.#levels(ours, x)) - 27;
      const others = this.#levels(tracks, x);
      const clear = (row) => others.every((level) => Math.abs(level - row) > 8);
      const rows = [below, below + LINE_PX, below + 2 * LINE_PX, above].filter(clear);
      const label = this.#label("place", shorten(name, NAME_PX), (width) => x - width / 2, rows);
      const row = label?.box[1] ?? below;
      if (row > below) this.#leaders.push([x, below]);
      const d = row > below ? `M${x},${below - 9}V${row - 6}` : `M${x},${row + 7}v14`;
      return [row !== below && svg("path", { class: "leader", d }), label];
    });
  }

  /** Where zones meet, each controller's name on its own side. */
  #boundaries(tracks) {
    const { lines } = this.#view.railway;
    if (new Set(lines.flatMap(({ zones }) => zones.map(({ name }) => name))).size < 2) return null;
    // A line's first zone is named where the line has come clear of the one that it leaves.
    return [...Map.groupBy(tracks, (track) => track.line)].map(([{ zones }, own]) =>
      zones.map(({ name, from_m }, index) => {
        const there = own.filter((track) => track.from_m <= from_m && from_m <= track.to_m);
        const points = there
          .map((track) => this.#view.xy(track, index ? from_m : this.#view.firstLevel_m(track)))
          .filter((xy) => this.#view.shows(xy));
        if (!points.length) return null;
        const ys = points.map(([, y]) => y);
        const [x, top, bottom] = [points[0][0], Math.min(...ys) - 30, Math.max(...ys) + 10];
        const side = (text, sign) => {
          const left = (width) => (sign > 0 ? x + 4 : x - 4 - width);
          return this.#label("zone", shorten(text, NAME_PX), left, [top + 3, bottom + 10]);
        };
        const sign = this.#view.sign(there[0]);
        const line = svg("path", { class: "boundary", d: `M${x},${top}V${bottom}` });
        return [index > 0 && [line, side(zones[index - 1].name, -sign)], side(name, sign)];
      }),
    );
  }

  /** Tracks' names and chainages, where there is room. */
  #smallPrint(tracks) {
    const room = new Room(this.#room);
    for (const [x, y] of this.#leaders) room.block(x, y, 0);
    const pieces = (track) => this.#view.pieces(track);
    for (const [[x, y], [toX, toY]] of tracks.flatMap(pieces).filter(([a, b]) => a[1] !== b[1])) {
      for (let down = 14; down < Math.abs(toY - y) - 8; down += 6) {
        const share = down / Math.abs(toY - y);
        room.block(x + share * (toX - x), y + share * (toY - y), 0);
      }
    }
    const names = tracks.map((track) => {
      const level = pieces(track).filter(([a, b]) => a[1] === b[1] && a[0] !== b[0]);
      if (!level.length || this.#view.railway.tracks.length === 1) return null;
      const [xs, y] = [level.flat().map(([x]) => x), level[0][0][1]];
      const [left, right] = [Math.min(...xs), Math.max(...xs)];
      const text = shorten(track.name, Math.min(right - left + 44, NAME_PX));
      const row = y - (track.signals.some(({ main }) => main) ? 18 : 10);
      const tried = (label, share) =>
        label ??
        this.#label("muted", text, (width) => left + share * (right - left - width), [row], room);
      return (right - left > 300 ? [0.05, 0.25, 0.5, 0.9] : [0.5, 0, 1]).reduce(tried, null);
    });
    const postsOf = ({ name, from_m, to_m, switches_m, platforms }) => [
      ...this.#view.railway.ends.filter(([track]) => track === name).map(([, at_m]) => at_m),
      ...switches_m.filter((at_m) => from_m < at_m && at_m < to_m),
      ...platforms.map((each) => each.from_m),
    ];
    const written = new Set();
    const posts = [...Map.groupBy(tracks, (track) => track.line)].flatMap(([line, own]) =>
      own.flatMap((track) =>
        postsOf(track).map((at_m) => {
          const [x, y] = this.#view.xy(track, at_m);
          if (!this.#view.shows([x, y])) return null;
          const row = Math.max(y, ...this.#levels(own, x)) + 20;
          const clear = this.#levels(tracks, x).every((level) => Math.abs(level - row) > 12);
          const text = place(at_m, 1, line.chainage);
          if (!clear || written.has(line.name + text)) return null;
          written.add(line.name + text);
          return this.#label("muted", text, (width) => x - width / 2, [row], room);
        }),
      ),
    );
    return [...names, ...posts].filter(Boolean);
  }
}
