// The schematic's symbols, and the key to them.

import { el, svg } from "dom.js";

// Shapes, each drawn from the point that it marks. A sign of 1 faces right.
export const DOT = (px) => `m${-px},0a${px},${px} 0 1 0 ${2 * px},0a${px},${px} 0 1 0 ${-2 * px},0`;
export const DIAMOND = (px) => `m${-px},0l${px},${-px}l${px},${px}l${-px},${px}z`;
export const ARROW = (sign, px) => `m${(sign * px) / 2},0l${-sign * 1.5 * px},${-px}v${2 * px}z`;
export const BRACKET = (sign) => `m${-4 * sign},-7h${4 * sign}v14h${-4 * sign}`;
// It stands on the left of the trains that it is for. A second lamp is for two yellows.
export const SIGNAL = (sign, lamps = 1) =>
  `v${-8 * sign}m0,0h${2 * sign}m${3.5 * sign},0${DOT(3.5)}` +
  (lamps > 1 ? `m${3.5 + 7 * sign},0${DOT(3.5)}` : "");
export const ROAD = "m0,-11v22";

export function key(railway) {
  const { trains, tracks, lines, stations, switches, crossings, ties, events } = railway;
  const aspects = ({ signalling: x }) => (x.mode === "lineside" ? x.aspects : 2);
  const most = tracks.some((x) => x.signals.length) ? Math.max(...lines.map(aspects)) : 0;
  const lamp = (aspect, text, lamps) => [`signal ${aspect}`, `M6,15${SIGNAL(1, lamps)}`, text];
  const signals = [
    lamp("danger", "signal at danger"),
    lamp("clear", "clear"),
    lamp("caution", "caution"),
    lamp("preliminary", "preliminary caution", 2),
  ].slice(0, most);
  const road = (state, text) => [`road ${state}`, middle + ROAD, text];
  const [along, middle] = ["M0,8H26", "M13,8"];
  const happens = (kind) => events.some((event) => event.kind === kind);
  const entries = [
    ...[
      ["body", along, "train"],
      ["authority", along, "its route, as far as it is set"],
      ["authority-end", middle + BRACKET(1), "end of authority"],
      ["braking", along, "braking distance on the level"],
      ["margin", along, "margins"],
    ].filter(() => trains.length),
    stations.length > 0 && ["station", along, "platform"],
    switches.length > 0 && ["switch", middle + DOT(3), "switch"],
    crossings.length > 0 && ["diamond", middle + DIAMOND(5), "crossing on the level"],
    tracks.some((x) => x.way) && ["way", middle + ARROW(1, 4), "normal direction"],
    ...(trains.length ? signals : [most > 0 && lamp("", "signal")]),
    ...[
      road("open", "level crossing"),
      trains.length && road("closing", "barriers moving"),
      trains.length && road("closed", "road closed"),
    ].filter(() => railway.level_crossings.length),
    lines.some((x) => x.zones.length > 1) && ["boundary", "M13,0v16", "zone boundary"],
    ties.length > 0 && ["tie", middle + DOT(7), "the same number is the same place"],
    happens("speed-restriction") && ["restriction", along, "restriction"],
    happens("closure") && ["closure", along, "closure"],
  ];
  const sample = (kind, d) =>
    svg("svg", { class: "track", width: 26, height: 16 }, svg("path", { class: kind, d }));
  return el(
    "p",
    { class: "key" },
    entries.filter(Boolean).map(([kind, d, text]) => el("span", {}, sample(kind, d), text)),
  );
}
