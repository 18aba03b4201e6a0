// What the train graph marks over its lines: conflicts, and trains that stood at a red signal.

import { LINE_PX, Room, textWidth } from "labels.js";
import { ALARM } from "palette.js";
import { stroke } from "plot.js";

const LEAST_PX = 4;
const BADGE_PX = 9;
// Where a conflict's number is tried, in turn, from the middle of its first box.
const BADGE_AT = [
  [-26, -22],
  [26, 22],
  [-26, 22],
  [26, -22],
];

/** Those parts of a conflict that are on a route, each as [from, until, one height, the other]. */
export function boxesOn(route, { train: name, boxes }) {
  const train = route.railway.byName.get(name);
  const height = (run_m) =>
    route.y(train, Math.min(Math.max(run_m, train.starts_m[0]), train.distance_m));
  return boxes
    .map(([near_m, far_m, ...times_s]) => [...times_s, height(near_m + 0.5), height(far_m - 0.5)])
    .filter((box) => !Number.isNaN(box[2] + box[3]));
}

/** Each is a red area, with its number in the table beside it, so that it shows at any scale. */
export function drawConflicts(ctx, area, route, conflicts) {
  const [room, badges] = [new Room(), []];
  ctx.setLineDash([]);
  ctx.fillStyle = `${ALARM}b0`;
  for (const conflict of conflicts) {
    const seen = boxesOn(route, conflict)
      .map(([from_s, until_s, a, b]) => [
        ...atLeast(area.x(from_s), area.x(until_s)),
        ...atLeast(area.y(a), area.y(b)),
      ])
      .filter(([left, width]) => left + width > area.left && left < area.left + area.width)
      .filter(([, , top, height]) => top + height > area.top && top < area.top + area.height);
    for (const [left, width, top, height] of seen) ctx.fillRect(left, top, width, height);
    const [left, width, top, height] = seen[seen.length >> 1] ?? [];
    if (seen.length) badges.push([String(conflict.number), left + width / 2, top + height / 2]);
  }
  for (const [text, x, y] of badges) badge(ctx, area, room, text, x, y);
  return room;
}

function atLeast(a, b) {
  const px = Math.max(Math.abs(b - a), LEAST_PX);
  return [(a + b - px) / 2, px];
}

function badge(ctx, { left, top, width, height }, room, text, x, y) {
  const half = Math.max(textWidth(text) / 2 + 4, BADGE_PX);
  const inside = ([a, b]) =>
    a - half > left && a + half < left + width && b - BADGE_PX > top && b + BADGE_PX < top + height;
  const spot = BADGE_AT.map(([dx, dy]) => [x + dx, y + dy])
    .filter(inside)
    .find(([a, b]) => room.take(a - half, b - LINE_PX / 2, 2 * half));
  if (!spot) return;
  stroke(ctx, ALARM, 1.5, [x, y], spot);
  ctx.fillStyle = ALARM;
  ctx.beginPath();
  ctx.roundRect(spot[0] - half, spot[1] - BADGE_PX, 2 * half, 2 * BADGE_PX, BADGE_PX);
  ctx.fill();
  ctx.fillStyle = "#fff";
  ctx.fillText(text, spot[0] - textWidth(text) / 2, spot[1] + 0.5);
}

/** A ring round the part of its line in which a train stood. */
export function drawStands(ctx, { x, y }, route, trains) {
  Object.assign(ctx, { strokeStyle: ALARM, lineWidth: 2 });
  ctx.setLineDash([]);
  for (const train of trains) {
    for (const { from_s, for_s, stood_s, run_m } of train.stands) {
      const [until_s, height] = [from_s + for_s, y(route.y(train, run_m))];
      const [left, right] = [x(until_s - stood_s), x(until_s)];
      if (Number.isNaN(height)) continue;
      ctx.beginPath();
      ctx.roundRect(left - 5, height - 5, right - left + 10, 10, 5);
      ctx.stroke();
    }
  }
}
