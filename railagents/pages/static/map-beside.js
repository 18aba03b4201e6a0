// On a map the two tracks of a railway are often two lines. A train graph along one shows both.

import { placesOf } from "map-places.js";

const BESIDE_M = 80;
const [SAMPLED_M, PIECE_M] = [40, 200];

/** More pieces for a route, as routes.js has them: of the lines beside a train's way. */
export function piecesBeside(railway, train, pieces) {
  const places = placesOf(railway);
  const heightAt = heights(places, train, Math.abs(pieces[0].slope));
  const taken = Map.groupBy(pieces, (piece) => piece.line);
  const found = [];
  for (const name of new Set(railway.trains.flatMap(({ path }) => path.map((x) => x.track)))) {
    const track = places.tracks.get(name);
    if (!track) continue;
    const own = taken.get(track.line) ?? [];
    for (const [from_m, to_m] of gaps(track, own)) {
      const count = Math.ceil((to_m - from_m) / PIECE_M);
      const at_m = Array.from({ length: count + 1 }, (_, n) => from_m + ((to_m - from_m) * n) / count);
      const ys = at_m.map((each) => heightAt(places.at(name, each)));
      for (let n = 0; n < count; n++) {
        const slope = (ys[n + 1] - ys[n]) / (at_m[n + 1] - at_m[n]);
        if (!(Math.abs(Math.abs(slope / pieces[0].slope) - 1) < 0.25)) continue;
        found.push({ line: track.line, low: at_m[n], high: at_m[n + 1], y: ys[n] - slope * at_m[n], slope });
        own.push(found.at(-1));
      }
    }
    taken.set(track.line, own);
  }
  return found;
}

/** The stretches of a track that no piece covers. */
function gaps({ from_m, to_m }, pieces) {
  const found = [];
  for (const { low, high } of [...pieces.toSorted((a, b) => a.low - b.low), { low: to_m, high: to_m }]) {
    if (Math.min(low, to_m) - from_m > 0.5) found.push([from_m, Math.min(low, to_m)]);
    from_m = Math.max(from_m, high);
  }
  return found;
}

/** A function from a place to the height of the nearest point of a train's way; NaN far from it. */
function heights(places, train, perMetre) {
  const cells = new Map();
  const cell = ([x, y], dx = 0, dy = 0) => `${Math.floor(x / BESIDE_M) + dx} ${Math.floor(y / BESIDE_M) + dy}`;
  for (let run_m = 0; run_m < train.distance_m + SAMPLED_M; run_m += SAMPLED_M) {
    const { track, at_m, way } = train.point(run_m);
    const [xy, ahead] = [places.at(track, at_m), places.at(track, at_m + way)];
    if (xy) cells.set(cell(xy), [...(cells.get(cell(xy)) ?? []), { xy, ahead, run_m }]);
  }
  return (place) => {
    const near = [-1, 0, 1].flatMap((dx) => [-1, 0, 1].flatMap((dy) => cells.get(cell(place, dx, dy)) ?? []));
    const off_m = ({ xy }) => Math.hypot(place[0] - xy[0], place[1] - xy[1]);
    const [nearest] = near.filter((each) => off_m(each) <= BESIDE_M).sort((a, b) => off_m(a) - off_m(b));
    if (!nearest) return NaN;
    const { xy, ahead, run_m } = nearest;
    const on_m = [0, 1].reduce((sum, n) => sum + (place[n] - xy[n]) * (ahead[n] - xy[n]), 0);
    return (run_m + on_m) * perMetre;
  };
}
