// What each signal shows, and each level crossing's barriers, at any moment of a run.

import { lastAtMost } from "railway.js";

// An authority ends this far short of a signal at danger.
const SHORT_M = 10;
const WAITS_WITHIN_M = 30;

/** The signals on a train's path in order, each with the distance to it. */
function signalsOf(railway, train) {
  if (train.signals?.path !== train.path) {
    const found = train.path.flatMap(({ track, from_m, way, run_m, end_m }) =>
      railway.trackNamed
        .get(track)
        .signals.filter((signal) => signal.way === way)
        .map((signal) => ({ signal, run_m: run_m + (signal.at_m - from_m) * way }))
        .filter((each) => run_m < each.run_m && each.run_m <= end_m + 1e-3),
    );
    found.sort((a, b) => a.run_m - b.run_m);
    train.signals = Object.assign(found, { path: train.path, at_m: found.map((x) => x.run_m) });
  }
  return train.signals;
}

/** Each signal that is not at danger, with the next on its route; null if that has no more. */
function cleared(railway, onLine) {
  const [next, waitedAt] = [new Map(), new Set()];
  for (const [train, { run_m, authority_m, speed_kmh }] of onLine) {
    const own = signalsOf(railway, train);
    let n = lastAtMost(own.at_m, run_m) + 1;
    for (; own[n]?.run_m - SHORT_M + 1 < authority_m; n++)
      next.set(own[n].signal, own[n + 1]?.signal ?? null);
    if (!speed_kmh && own[n]?.run_m - run_m < WAITS_WITHIN_M) waitedAt.add(own[n].signal);
  }
  const bodies = onLine.flatMap(([train, { run_m }]) => train.over(run_m - train.length_m, run_m));
  const occupied = Map.groupBy(bodies, ({ track }) => track);
  for (const track of railway.tracks) {
    for (const signal of track.signals.filter(({ clear_m }) => clear_m != null)) {
      const [low, high] = [signal.at_m, signal.clear_m].sort((a, b) => a - b);
      const inside = (x) => Math.min(x.from_m, x.to_m) < high && low < Math.max(x.from_m, x.to_m);
      if (next.has(signal) || waitedAt.has(signal) || occupied.get(track.name)?.some(inside))
        continue;
      next.set(signal, track.signals[signal.next] ?? null);
    }
  }
  return next;
}

/** Gives a signal's aspect: danger, caution, preliminary or clear. */
export function aspectsAt(railway, time_s, onLine) {
  if (railway.aspects?.time_s !== time_s || railway.aspects.count !== onLine.length)
    railway.aspects = { time_s, count: onLine.length, next: cleared(railway, onLine) };
  const { next } = railway.aspects;
  return (signal, { mode, aspects }) => {
    const shown = ["danger", "caution", "preliminary"].slice(0, mode === "lineside" ? aspects - 1 : 1);
    for (const aspect of shown) {
      if (!next.has(signal)) return aspect;
      if (!(signal = next.get(signal))) break;
    }
    return "clear";
  };
}

/** open, closing, closed or opening. */
export function barriersAt({ times = [] }, time_s) {
  const last = times.findLast(({ from_s }) => from_s <= time_s);
  if (!last || time_s >= (last.until_s ?? Infinity)) return "open";
  if (time_s >= (last.opening_s ?? Infinity)) return "opening";
  return time_s < last.closed_s ? "closing" : "closed";
}
