// Which part of the site is on the canvas, and how mouse, fingers and keys move it.

class View {
  /** @param {HTMLCanvasElement} canvas @param {() => void} changed */
  constructor(canvas, changed) {
    this.canvas = canvas;
    this.changed = changed;
    /** @type {Quad} */
    this.bounds = [0, 0, 1, 1];
    this.centre = [0.5, 0.5];
    this.zoom = 1;
    /** The place that is pointed at. @type {number[] | null} */
    this.pointer = null;
    /** Where each finger or button that is down was last. @type {Map<number, number[]>} */
    this.held = new Map();
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.held.set(event.pointerId, [event.offsetX, event.offsetY]);
      this.point([event.offsetX, event.offsetY]);
    });
    canvas.addEventListener("pointermove", (event) => this.drag(event));
    canvas.addEventListener("lostpointercapture", (event) => this.held.delete(event.pointerId));
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.magnify(1.2 ** -Math.sign(event.deltaY), [event.offsetX, event.offsetY]);
    });
    canvas.addEventListener("keydown", (event) => this.press(event));
    new ResizeObserver(changed).observe(canvas);
  }

  /** Pixels for each unit of length. */
  get scale() {
    const [left, bottom, right, top] = this.bounds;
    const { clientWidth, clientHeight } = this.canvas;
    return 0.96 * this.zoom * Math.min(clientWidth / (right - left), clientHeight / (top - bottom));
  }

  get middle() {
    return [this.canvas.clientWidth / 2, this.canvas.clientHeight / 2];
  }

  /** @param {number[]} point @returns {[number, number]} */
  toPixel([x, y]) {
    const { middle, centre, scale } = this;
    return [middle[0] + (x - centre[0]) * scale, middle[1] - (y - centre[1]) * scale];
  }

  /** @param {number[]} pixel */
  toSite([across, down]) {
    const { middle, centre, scale } = this;
    return [centre[0] + (across - middle[0]) / scale, centre[1] - (down - middle[1]) / scale];
  }

  /** @param {Quad} bounds */
  showAll(bounds = this.bounds) {
    this.bounds = bounds;
    this.centre = [(bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2];
    this.zoom = 1;
    this.changed();
  }

  /** @param {number} across @param {number} down */
  pan(across, down) {
    this.centre = this.toSite([this.middle[0] - across, this.middle[1] - down]);
    this.changed();
  }

  /** Zoom, and keep what is at `pixel` there. @param {number} factor @param {number[]} pixel */
  magnify(factor, pixel = this.middle) {
    const kept = this.toSite(pixel);
    this.zoom = Math.min(Math.max(this.zoom * factor, 0.5), 60);
    const [across, down] = this.toPixel(kept);
    this.pan(pixel[0] - across, pixel[1] - down);
  }

  /** @param {number[]} pixel */
  point(pixel) {
    this.pointer = this.toSite(pixel);
    this.changed();
  }

  /** Point, and pan as far as it takes to keep that in view. @param {number[]} pixel */
  reach(pixel) {
    this.point(pixel);
    const [across, down] = this.middle.map(
      (half, axis) => Math.min(Math.max(pixel[axis], 10), 2 * half - 10) - pixel[axis],
    );
    this.pan(across, down);
  }

  /** @param {PointerEvent} event */
  drag({ pointerId, offsetX, offsetY }) {
    const before = this.held.get(pointerId);
    if (!before) return this.point([offsetX, offsetY]);
    this.held.set(pointerId, [offsetX, offsetY]);
    const other = [...this.held].find(([id]) => id !== pointerId)?.[1];
    if (!other) return this.pan(offsetX - before[0], offsetY - before[1]);
    const was = Math.hypot(before[0] - other[0], before[1] - other[1]);
    if (was) this.magnify(Math.hypot(offsetX - other[0], offsetY - other[1]) / was, other);
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    /** @type {Record<string, number[]>} */
    const arrows = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
    const way = arrows[event.key];
    const at = this.pointer ? this.toPixel(this.pointer) : this.middle;
    if (way && event.shiftKey) this.pan(-40 * way[0], -40 * way[1]);
    else if (way) this.reach([at[0] + 10 * way[0], at[1] + 10 * way[1]]);
    else if (event.key === "+" || event.key === "=") this.magnify(1.4, at);
    else if (event.key === "-") this.magnify(1 / 1.4, at);
    else if (event.key === "0") this.showAll();
    else return;
    event.preventDefault();
  }
}
