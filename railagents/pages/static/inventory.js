// What was read from a scenario or a file: its assumptions, plots and tables.

import { el, put } from "dom.js";
import { LINE_PX, Room, shorten, textWidth } from "labels.js";
import { TrackMap } from "map.js";
import { BLUE, INK, MUTED, VERMILION } from "palette.js";
import { choice, controls, field, masthead, note, section, table } from "parts.js";
import { axis, paint, plot, stroke, timeAxis } from "plot.js";
import { Railway } from "railway.js";
import { key } from "symbols.js";
import { WholeNetwork } from "whole-network.js";

// A colour, a width, and how far below its line the label stands.
const STYLES = {
  main: [BLUE, 1.75, -9],
  other: [VERMILION, 1.5, -9],
};
const NAMES_PX = 130;

export function show(main, { name, notes, railway, lines, consists, listings }) {
  main.append(masthead("as it was read", name));
  const network = railway && new Railway(railway);
  if (railway?.map) new TrackMap(section(main, "map", "Map"), network);
  if (notes.length) section(main, "answer", "Assumptions and notes", ...notes.map((x) => note(x)));
  if (railway && railway.map?.has_schematic !== false) {
    const tracks = section(main, "track", "Tracks");
    new WholeNetwork(tracks, network);
    tracks.append(key(network));
  }
  chosenPlots(main, "Line", lines);
  chosenPlots(main, "Consist", consists);
  listings.forEach(({ title, headings, rows }, index) => {
    const columns = headings.map((heading, n) => ({
      heading,
      text: rows.some((row) => !/^[-\d,.:]*$/.test(row[n])),
      cell: (row) => row[n],
    }));
    section(main, `listing-${index}`, title, table(columns, rows, 25));
  });
}

function chosenPlots(main, kind, byName) {
  const names = Object.keys(byName);
  if (!names.length) return;
  const parent = section(main, kind.toLowerCase(), `${kind} plots`);
  const holder = el("div");
  let plots = [];
  const draw = (index) => {
    for (const each of plots) each.destroy();
    put(holder);
    plots = byName[names[index]].map((each) => drawn(holder, each, kind));
  };
  if (names.length > 1) parent.append(controls(field(kind, choice(names, draw))));
  parent.append(holder, note("Drag to zoom, double-click to zoom out."));
  draw(0);
}

function drawn(parent, { x, y, paths, height = 170, zero, places }, group) {
  const extent = (n) => {
    const all = paths.flatMap(({ points }) => points.map((point) => point[n]));
    return [all.reduce((a, b) => Math.min(a, b)), all.reduce((a, b) => Math.max(a, b))];
  };
  const [low, high] = extent(1);
  const margin = (high - (zero ? 0 : low)) / 12 || 1;
  const options = {
    height,
    padding: [10, places ? NAMES_PX : 26, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, sync: { key: x && group } },
    scales: { x: { time: false }, y: { range: () => [zero ? 0 : low - margin, high + margin] } },
    axes: [x ? axis(x, { size: 26 }) : timeAxis(), axis(y, { size: 60 })],
    series: [{}, { paths: () => null, points: { show: false } }],
    hooks: {
      draw: [
        (made) => paint(made, (ctx, area) => name(ctx, area, places ?? []), { clip: false }),
        (made) => paint(made, (ctx, area) => trace(ctx, area, paths)),
      ],
    },
  };
  return plot(parent, y, options, [extent(0), [low, high]]);
}

function trace(ctx, area, paths) {
  const [room, right] = [new Room(), area.left + area.width];
  Object.assign(ctx, { lineCap: "round", lineJoin: "round" });
  const labels = paths.map(({ style, label, points }) => {
    const [colour, width, below] = STYLES[style];
    const pixels = points.map(([x, y]) => [area.x(x), area.y(y)]);
    Object.assign(ctx, { strokeStyle: colour, lineWidth: width });
    ctx.beginPath();
    for (const [x, y] of pixels) ctx.lineTo(x, y);
    ctx.lineTo(pixels.at(-1)[0] + 0.01, pixels.at(-1)[1]);
    ctx.stroke();
    const [a, b] = [pixels[(pixels.length - 1) >> 1], pixels[pixels.length >> 1]];
    return [label, (a[0] + b[0]) / 2, (a[1] + b[1]) / 2 + below];
  });
  ctx.fillStyle = INK;
  for (const [label, x, y] of labels) {
    if (!label || x < area.left - 1 || x > right + 1) continue;
    const text = shorten(label, 180);
    const width = textWidth(text);
    const left = Math.min(Math.max(x - width / 2, area.left), right - width);
    if (room.take(left, y - LINE_PX / 2, width)) ctx.fillText(text, left, y);
  }
}

function name(ctx, { left, width, y }, places) {
  const room = new Room();
  for (const [post, text] of places) {
    stroke(ctx, MUTED, 0.3, [left, y(post)], [left + width, y(post)]);
    if (room.take(left + width + 6, y(post) - LINE_PX / 2, NAMES_PX)) {
      ctx.fillText(shorten(text, NAMES_PX - 8), left + width + 6, y(post));
    }
  }
}
