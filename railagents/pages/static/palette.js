// Okabe and Ito's colours, which colour-blind readers can tell apart. A train is also always
// named where it is drawn, so that colour is never the only cue.

export const BLUE = "#0072b2";
export const VERMILION = "#d55e00";
export const GREEN = "#009e73";
export const ORANGE = "#e69f00";
/** For what is wrong. No train has this colour. */
export const ALARM = "#d7001f";
export const INK = "#1b2430";
export const MUTED = "#55606e";
export const GRID = "#e6e9ee";
export const LOOP = "#dde3ea";
export const WIRE = "#fbf0cf";

/** From how many seconds late, in which colour and how wide a train's line is drawn. */
export const LATENESS = [
  { from_s: 0, label: "within 1 min", colour: "#8fa3b8", width: 1.25 },
  { from_s: 61, label: "over 1 min", colour: ORANGE, width: 2.25 },
  { from_s: 181, label: "over 3 min", colour: VERMILION, width: 3 },
  { from_s: 301, label: "over 5 min", colour: "#7a1048", width: 3.5 },
];

// Green and pink are the closest pair without red-green vision, so they are kept apart.
const COLOURS = [BLUE, VERMILION, GREEN, INK, "#56b4e9", ORANGE, "#cc79a7"];
const DASHES = [[], [9, 3], [2, 3], [9, 3, 2, 3]];

/** Once the colours run out they come round again in another pattern. */
export function livery(index) {
  const pattern = Math.floor(index / COLOURS.length) % DASHES.length;
  return { colour: COLOURS[index % COLOURS.length], dash: DASHES[pattern], pattern };
}
