// The part of a map that is in view, and the mouse, fingers and keys that move it.

const MARGIN_PX = 28;
const FINEST_M_PER_PX = 0.1;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export class MapWindow {
  middle = [0, 0];
  m_per_px = 1;
  #coarsest = Infinity;
  #pointers = new Map();

  /** `moved` is told whether the user has dragged it away. */
  constructor(node, moved) {
    this.moved = moved;
    const within = ({ clientX, clientY }) => {
      const { left, top } = node.getBoundingClientRect();
      return [clientX - left, clientY - top];
    };
    const on = (kind, act) =>
      node.addEventListener(kind, (event) => act(event, within(event)), { passive: false });
    on("wheel", (event, px) => {
      event.preventDefault();
      this.zoom(2 ** (-event.deltaY / (event.deltaMode ? 8 : 240)), px);
    });
    on("dblclick", (event, px) => this.zoom(event.shiftKey ? 0.5 : 2, px));
    on("pointerdown", ({ pointerId }, px) => {
      node.setPointerCapture(pointerId);
      this.#pointers.set(pointerId, px);
    });
    on("pointermove", ({ pointerId }, px) => this.#drag(pointerId, px));
    on("lostpointercapture", ({ pointerId }) => this.#pointers.delete(pointerId));
    on("keydown", (event) => {
      const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
      if (event.ctrlKey || event.metaKey || !(factor || ARROWS[event.key])) return;
      event.preventDefault();
      if (factor) this.zoom(factor);
      else this.#shift(ARROWS[event.key].map((sign) => 80 * sign));
    });
  }

  /** `whole` is the box of all that there is to see. */
  resize(width, height, whole) {
    this.size = [width, height];
    this.#coarsest = 2 * this.#fitting(whole);
  }

  #fitting(box) {
    const needs = this.size.map((px, n) => (box[n + 2] - box[n]) / (px - 2 * MARGIN_PX));
    return Math.max(...needs, 3 * FINEST_M_PER_PX);
  }

  fit(box) {
    this.middle = [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2];
    this.m_per_px = this.#fitting(box);
    this.moved(true);
  }

  zoom(factor, about = this.size.map((px) => px / 2)) {
    const fixed = this.xy(about);
    this.m_per_px = Math.min(Math.max(this.m_per_px / factor, FINEST_M_PER_PX), this.#coarsest);
    this.middle = fixed.map((m, n) => m - (about[n] - this.size[n] / 2) * this.m_per_px);
    this.moved(false);
  }

  #shift(by_px) {
    this.middle = this.middle.map((m, n) => m - by_px[n] * this.m_per_px);
    this.moved(true);
  }

  #drag(pointerId, px) {
    const before = this.#pointers.get(pointerId);
    if (!before) return;
    this.#pointers.set(pointerId, px);
    const other = [...this.#pointers].find(([id]) => id !== pointerId)?.[1];
    const apart = (from) => Math.hypot(from[0] - other[0], from[1] - other[1]) || 1;
    if (other) this.zoom(apart(px) / apart(before), other);
    else this.#shift([px[0] - before[0], px[1] - before[1]]);
  }

  px([x, y]) {
    const { middle, m_per_px, size } = this;
    return [(x - middle[0]) / m_per_px + size[0] / 2, (y - middle[1]) / m_per_px + size[1] / 2];
  }

  xy(px) {
    return px.map((each, n) => this.middle[n] + (each - this.size[n] / 2) * this.m_per_px);
  }

  get box() {
    return [...this.xy([0, 0]), ...this.xy(this.size)];
  }

  shows([x, y]) {
    return x >= 0 && y >= 0 && x <= this.size[0] && y <= this.size[1];
  }

  /** A line as SVG's path, without what is out of view or finer than a pixel. */
  path(points) {
    const [width, height] = this.size;
    const outside = ([x, y]) => (x < -9) | ((x > width + 9) << 1) | ((y < -9) << 2) | ((y > height + 9) << 3);
    const text = ([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`;
    let [d, last, isDown] = ["", null, false];
    points.forEach((point, n) => {
      const px = this.px(point);
      const isNear = last && Math.abs(px[0] - last[0]) + Math.abs(px[1] - last[1]) < 2;
      if (isNear && n < points.length - 1) return;
      const isSeen = last && !(outside(last) & outside(px));
      if (isSeen) d += `${isDown ? "" : `M${text(last)}`}L${text(px)}`;
      [last, isDown] = [px, isSeen];
    });
    return d;
  }
}
