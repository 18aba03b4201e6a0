// Where the tracks lie, in metres to the east and the south on a Mercator map of their area.

import { interpolated, lastAtMost } from "railway.js";

const EARTH_M = 6378137;
const RADIANS = Math.PI / 180;

/** Made once for a railway, and shared by all that draw it. */
export function placesOf(railway) {
  return (railway.places ??= new Places(railway));
}

class Places {
  constructor({ map, trackNamed }) {
    const [north, east] = map.tracks[0].changes.map((millionths) => millionths / 1e6);
    Object.assign(this, { north, east, radius_m: EARTH_M * Math.cos(north * RADIANS) });
    this.tracks = new Map();
    for (const { changes, ...drawn } of map.tracks) {
      const [xs, ys, at_m] = [[], [], []];
      for (let [n, lat, lon, cm] = [0, 0, 0, 0]; n < changes.length; n += 3) {
        const [x, y] = this.#xy((lat += changes[n]) / 1e6, (lon += changes[n + 1]) / 1e6);
        xs.push(x);
        ys.push(y);
        at_m.push((cm += changes[n + 2]) / 100);
      }
      const box = boxOf(xs.map((x, n) => [x, ys[n]]));
      this.tracks.set(drawn.name, { ...trackNamed.get(drawn.name), ...drawn, xs, ys, at_m, box });
    }
  }

  #xy(lat, lon) {
    const eastward = ((lon - this.east + 540) % 360) - 180;
    return [eastward * RADIANS, stretched(this.north) - stretched(lat)].map((x) => x * this.radius_m);
  }

  degrees([x, y]) {
    const lat = Math.atan(Math.sinh(stretched(this.north) - y / this.radius_m)) / RADIANS;
    return [lat, ((this.east + x / this.radius_m / RADIANS + 540) % 360) - 180];
  }

  /** Metres on the ground for each of the map's, which grow toward the pole. */
  scaleAt(xy) {
    return Math.cos(this.degrees(xy)[0] * RADIANS) / Math.cos(this.north * RADIANS);
  }

  /** Null on a track without geometry. */
  at(name, at_m) {
    const track = this.tracks.get(name);
    return track ? [track.xs, track.ys].map((all) => interpolated(track.at_m, all, at_m)) : null;
  }

  /** The corners of a part of a track. */
  along({ track: name, from_m, to_m }) {
    const track = this.tracks.get(name);
    if (!track) return [];
    const within = (at_m) => Math.min(Math.max(at_m, track.from_m), track.to_m);
    const [low, high] = [Math.min(from_m, to_m), Math.max(from_m, to_m)].map(within);
    const corners = [this.at(name, low)];
    for (let n = lastAtMost(track.at_m, low) + 1; track.at_m[n] < high; n++) {
      corners.push([track.xs[n], track.ys[n]]);
    }
    return [...corners, this.at(name, high)];
  }

  /** In degrees clockwise from the east, toward higher positions. */
  heading(name, at_m) {
    const [a, b] = [this.at(name, at_m - 2), this.at(name, at_m + 2)];
    return Math.atan2(b[1] - a[1], b[0] - a[0]) / RADIANS;
  }

  /** The nearest point of any track, if one is within so many metres. */
  nearest([x, y], off_m) {
    let found = null;
    for (const { name, xs, ys, at_m, box } of this.tracks.values()) {
      if (!overlap(box, [x - off_m, y - off_m, x + off_m, y + off_m])) continue;
      for (let n = 1; n < xs.length; n++) {
        const [dx, dy] = [xs[n] - xs[n - 1], ys[n] - ys[n - 1]];
        const [px, py] = [x - xs[n - 1], y - ys[n - 1]];
        const share = Math.min(Math.max((px * dx + py * dy) / (dx * dx + dy * dy) || 0, 0), 1);
        const own_m = Math.hypot(px - share * dx, py - share * dy);
        if (own_m < off_m) {
          off_m = own_m;
          found = { track: name, at_m: at_m[n - 1] + share * (at_m[n] - at_m[n - 1]) };
        }
      }
    }
    return found;
  }
}

function stretched(lat) {
  return Math.asinh(Math.tan(Math.min(Math.max(lat, -89), 89) * RADIANS));
}

/** Left, top, right and bottom. */
export function boxOf(points) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const point of points) {
    for (const n of [0, 1]) {
      box[n] = Math.min(box[n], point[n]);
      box[n + 2] = Math.max(box[n + 2], point[n]);
    }
  }
  return box;
}

export function overlap(a, b) {
  return a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];
}
