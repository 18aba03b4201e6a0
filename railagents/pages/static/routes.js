// What a train graph can be drawn along: each line, and each way that trains take over several.

import { along, amount, unitFor } from "format.js";
import { piecesBeside } from "map-beside.js";
import { lastAtMost } from "railway.js";

/** Its `pieces` are parts of lines, on each of which a position is drawn at `y + slope * at_m`. */
class Route {
  #spans = new WeakMap();

  constructor(railway, name, label, pieces) {
    Object.assign(this, { railway, name, label, pieces });
    this.byLine = Map.groupBy(pieces, (piece) => piece.line);
    const ends = pieces.flatMap(({ low, high, y, slope }) => [y + slope * low, y + slope * high]);
    this.range = [Math.min(...ends), Math.max(...ends)];
  }

  /** Those parts of a stretch of a line that are on the route, each from one height to another. */
  parts(line, from_m, to_m) {
    return (this.byLine.get(line) ?? []).flatMap(({ low, high, y, slope }) => {
      const ends_m = [from_m, to_m].map((at_m) => Math.min(Math.max(at_m, low), high));
      const meets = Math.max(from_m, to_m) >= low && Math.min(from_m, to_m) <= high;
      return meets ? [{ ends_m, ys: ends_m.map((at_m) => y + slope * at_m) }] : [];
    });
  }

  /** From which distance to which a train is on the route. A parallel line counts as on it. */
  spans(train) {
    if (!this.#spans.has(train.path)) {
      const found = train.path
        .flatMap(({ track, from_m, to_m, run_m }) =>
          this.parts(this.railway.trackNamed.get(track).line, from_m, to_m).map(
            ({ ends_m, ys }) => {
              const [near_m, far_m] = ends_m.map((at_m) => run_m + Math.abs(at_m - from_m));
              return { near_m, far_m, ys };
            },
          ),
        )
        .filter(({ near_m, far_m }) => far_m > near_m)
        .sort((a, b) => a.near_m - b.near_m);
      const bridged = found.flatMap((span, n) => {
        const [near_m, far_m] = [found[n - 1]?.far_m, span.near_m];
        const ys = [found[n - 1]?.ys[1], span.ys[0]];
        const share = Math.abs((ys[1] - ys[0]) / this.pieces[0].slope / (far_m - near_m));
        return far_m - near_m > 0.01 && share > 0.7 && share < 1.4
          ? [{ near_m, far_m, ys }, span]
          : span;
      });
      this.#spans.set(
        train.path,
        Object.assign(bridged, { starts_m: bridged.map((x) => x.near_m) }),
      );
    }
    return this.#spans.get(train.path);
  }

  /** The height of a train's head after some distance; NaN off the route. */
  y(train, run_m) {
    const spans = this.spans(train);
    const { near_m, far_m, ys } = spans[lastAtMost(spans.starts_m, run_m + 0.2)] ?? {};
    if (!(run_m <= far_m + 0.2)) return NaN;
    return ys[0] + ((ys[1] - ys[0]) * (run_m - near_m)) / (far_m - near_m);
  }

  /** 1 for a train that runs up the graph, -1 down, and 0 for one that is not on it. */
  direction(train) {
    return Math.sign(this.spans(train).reduce((sum, { ys }) => sum + ys[1] - ys[0], 0));
  }

  /** The stations on it, each once, from the bottom up. */
  get stations() {
    const found = this.railway.stations.flatMap(({ name, platforms }) =>
      platforms
        .flatMap(({ track, from_m, to_m }) =>
          this.parts(this.railway.trackNamed.get(track).line, from_m, to_m),
        )
        .slice(0, 1)
        .map(({ ys }) => ({ name, ys, y: (ys[0] + ys[1]) / 2 })),
    );
    return found.sort((a, b) => a.y - b.y);
  }

  /** Where trains come onto it or leave it, by the name of the other line. */
  get junctions() {
    const found = new Map();
    for (const train of this.railway.trains) {
      for (const { near_m, far_m, ys } of this.spans(train)) {
        [near_m - 1, far_m + 1].forEach((run_m, end) => {
          if (run_m < 0 || run_m > train.distance_m || !Number.isNaN(this.y(train, run_m))) return;
          const { name } = this.railway.trackNamed.get(train.point(run_m).track).line;
          found.set(ys[end].toFixed(2), { name: `↳ ${name}`, y: ys[end] });
        });
      }
    }
    return [...found.values()];
  }

  get loops() {
    return this.railway.tracks
      .filter((track) => track.is_loop)
      .flatMap(({ name, line, from_m, to_m }) =>
        this.parts(line, from_m, to_m).map(({ ys }) => ({ name, ys, y: (ys[0] + ys[1]) / 2 })),
      );
  }
}

/** The one on which trains run furthest comes first. */
export function routesOf(railway) {
  const lines = railway.lines.map((line) => {
    const [y, slope] = [along(0, line.chainage), 1 / line.chainage.step_m];
    const pieces = [{ line, low: 0, high: line.length_m, y, slope }];
    return new Route(railway, `line ${line.name}`, `Position (${line.chainage.word})`, pieces);
  });
  const ways = new Map();
  for (const train of railway.trains) {
    const ends = railway.endsOf(train);
    const key = JSON.stringify(ends.toSorted());
    const pieces = ways.has(key) ? [] : piecesOf(railway, train);
    const label = `Distance from ${ends[0]} (${unitFor("km")})`;
    if (railway.map && pieces.length) pieces.push(...piecesBeside(railway, train, pieces));
    if (pieces.length > 1) ways.set(key, new Route(railway, ends.join(" – "), label, pieces));
  }
  const run_m = (route) =>
    railway.trains
      .flatMap((train) => route.spans(train))
      .reduce((sum, { near_m, far_m }) => sum + far_m - near_m, 0);
  const scored = [...lines, ...ways.values()].map((route) => [Math.round(run_m(route)), route]);
  return scored
    .filter(([used_m]) => used_m)
    .sort((a, b) => b[0] - a[0])
    .map(([, route]) => route);
}

function piecesOf(railway, train) {
  const [pieces, perMetre] = [[], amount(0.001, "km")];
  for (const { track, from_m, to_m, way, run_m } of train.path) {
    const { line } = railway.trackNamed.get(track);
    const [low, high] = [Math.min(from_m, to_m), Math.max(from_m, to_m)];
    const piece = { line, low, high, y: (run_m - way * from_m) * perMetre, slope: way * perMetre };
    const last = pieces.at(-1);
    if (last?.line === line && last.slope === piece.slope && Math.abs(last.y - piece.y) < 1e-5) {
      Object.assign(last, { low: Math.min(low, last.low), high: Math.max(high, last.high) });
    } else pieces.push(piece);
  }
  return pieces;
}
