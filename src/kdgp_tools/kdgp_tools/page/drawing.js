// Paints a floor.

const LONGEST_LABEL = 32; // letters, as in the longest SSID
const INK = "#1f2933";
const TRANSMITTER = "#e0157a";
const STOPPED = "#d01c10";
const NOBODY = "#9ea3ab";
const MOST_NAMED = 12; // transmitters that get a circle; more would hide the map

/** @param {Colour[]} palette @param {number} share */
function colourAt(palette, share) {
  return palette[Math.round(Math.min(Math.max(share, 0), 1) * (palette.length - 1))];
}

/** @param {Floor} floor @param {number} level */
function levelColour({ palettes, range: [low, high] }, level) {
  return colourAt(palettes.level, (level - low) / (high - low));
}

/** A picture with a pixel for each cell. @param {Floor} floor @param {(cell: number) => number[]} colour */
function cellPicture({ columns, rows }, colour) {
  const pixels = new ImageData(columns, rows);
  for (let cell = 0; cell < columns * rows; cell++) {
    const [red, green, blue, opacity = 255] = colour(cell);
    const row = rows - 1 - Math.floor(cell / columns);
    pixels.data.set([red, green, blue, opacity], 4 * (row * columns + (cell % columns)));
  }
  const picture = new OffscreenCanvas(columns, rows);
  picture.getContext("2d")?.putImageData(pixels, 0, 0);
  return picture;
}

/** All that depends on the floor and the choice, and not on the view. */
class Painting {
  /** @param {Floor} floor @param {Choice} choice */
  constructor(floor, choice) {
    this.floor = floor;
    this.choice = choice;
    this.means = partOf(floor, floor.means, choice.transmitter);
    this.stds = partOf(floor, floor.stds, choice.transmitter);
    this.known = partOf(floor, floor.known, choice.transmitter);
    this.dead = Number.isNaN(choice.threshold) ? null : deadChance(floor, choice);
    /** The middle and the half-width of each name on the canvas. @type {number[][]} */
    this.labels = [];
    this.largestStd = this.stds.reduce((first, second) => Math.max(first, second));
    this.picture = cellPicture(floor, (cell) => this.colour(cell));
    this.veil = cellPicture(floor, (cell) => [0, 0, 0, 255 * this.known[cell]]);
    /** The known cells that each transmitter serves. @type {number[][]} */
    this.served = floor.names.map(() => []);
    floor.serving.forEach((one, cell) => {
      if (floor.known[cell] >= 0.5) this.served[one]?.push(cell);
    });
    const area = (/** @type {number} */ one) => this.served[one].length;
    this.byArea = [...floor.names.keys()].sort((first, second) => area(second) - area(first));
  }

  /** @param {number} cell */
  colour(cell) {
    const { palettes, colours, serving } = this.floor;
    if (this.choice.layer === "level") return levelColour(this.floor, this.means[cell]);
    if (this.choice.layer === "dead") return colourAt(palettes.dead, this.dead?.[cell] ?? 0);
    if (this.choice.layer === "std") {
      return colourAt(palettes.std, this.stds[cell] / (this.largestStd || 1));
    }
    const colour = colours[serving[cell]] ?? NOBODY;
    return [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  }

  /** @param {CanvasRenderingContext2D} pen @param {View} view */
  draw(pen, view) {
    const { floor, choice } = this;
    const [left, top] = view.toPixel([floor.bounds[0], floor.bounds[3]]);
    const [right, bottom] = view.toPixel([floor.bounds[2], floor.bounds[1]]);
    /** @type {Quad} */
    const site = [left, top, right - left, bottom - top];
    /** From the middle of the first cell to that of the last. @type {Quad} */
    const cells = [0.5, 0.5, floor.columns - 1, floor.rows - 1];
    pen.drawImage(this.picture, ...cells, ...site);
    if (choice.layer !== "std") {
      pen.globalCompositeOperation = "destination-in";
      pen.drawImage(this.veil, ...cells, ...site);
      pen.globalCompositeOperation = "destination-over";
      this.hatch(pen, site);
      pen.globalCompositeOperation = "source-over";
    }
    if (choice.layer === "serving") this.drawBorders(pen, view, floor.serving);
    const dead = this.dead?.map((chance) => Number(chance > 0.5));
    if (choice.layer === "dead" && dead) this.drawBorders(pen, view, dead);
    if (floor.picture) pen.drawImage(floor.picture, ...site);
    drawLines(pen, view, floor.walls, INK, 2.5);
    pen.font = "600 12px system-ui, sans-serif";
    pen.textAlign = "center";
    this.labels = [];
    if (choice.marks) this.drawMarks(pen, view);
    if (choice.layer === "serving") this.nameServers(pen, view);
    else this.drawTransmitters(pen, view);
    drawScaleBar(pen, view, floor.lengthUnit);
    if (view.pointer) drawMark(pen, view.toPixel(view.pointer), "sight", 10, "transparent");
  }

  /** @param {CanvasRenderingContext2D} pen @param {Quad} site */
  hatch(pen, site) {
    const tile = new OffscreenCanvas(8, 8);
    const small = /** @type {OffscreenCanvasRenderingContext2D} */ (tile.getContext("2d"));
    small.fillStyle = "#e9edf1";
    small.fillRect(0, 0, 8, 8);
    small.strokeStyle = "#aab4bf";
    small.stroke(new Path2D("M0 8L8 0"));
    pen.fillStyle = pen.createPattern(tile, "repeat") ?? "#e9edf1";
    pen.fillRect(...site);
  }

  /** Lines between known cells that differ, so that no colour is needed to tell them apart.
   * @param {CanvasRenderingContext2D} pen @param {View} view @param {Float64Array} labels */
  drawBorders(pen, view, labels) {
    const { floor } = this;
    const [first, next] = [centreOf(floor, 0), centreOf(floor, floor.columns + 1)];
    const [across, up] = [(next[0] - first[0]) / 2, (next[1] - first[1]) / 2];
    /** @type {Quad[]} */
    const lines = [];
    labels.forEach((label, cell) => {
      const differs = (/** @type {number} */ other) => (labels[other] ?? label) !== label;
      if (this.known[cell] < 0.5) return;
      const [x, y] = centreOf(floor, cell);
      const isLast = (cell + 1) % floor.columns === 0;
      if (!isLast && differs(cell + 1)) lines.push([x + across, y - up, x + across, y + up]);
      if (differs(cell + floor.columns)) lines.push([x - across, y + up, x + across, y + up]);
    });
    drawLines(pen, view, lines, "#fff", 1.5);
  }

  /** @param {CanvasRenderingContext2D} pen @param {View} view */
  drawMarks(pen, view) {
    const { floor } = this;
    const size = Math.min(5, 2.5 + (20 * view.zoom) / Math.sqrt(floor.places.length + 40) / 2);
    partOf(floor, floor.readings, this.choice.transmitter).forEach((level, place) => {
      const at = view.toPixel(floor.places[place]);
      if (level === -Infinity) drawMark(pen, at, "cross", size, "#fff");
      else if (!Number.isNaN(level))
        drawMark(pen, at, "ring", size, `rgb(${levelColour(floor, level)})`);
    });
    // Pale on dark, so that a link shows on any colour and on unknown ground.
    const isFew = floor.sensors.length < 25 * view.zoom ** 2;
    if (isFew) drawLines(pen, view, floor.links, `${INK}80`, 2.5);
    drawLines(pen, view, floor.links, isFew ? "#fff" : "#ffffff99", 1);
    for (const [x, y, id] of floor.sensors) {
      const at = view.toPixel([x, y]);
      if (!floor.places.length) drawMark(pen, at, "square", isFew ? 5 : 3, "#fff");
      if (isFew) drawText(pen, `${id}`, at[0], at[1] - 10);
    }
    for (const [x, y, id] of floor.stopped) {
      const at = view.toPixel([x, y]);
      drawMark(pen, at, "square", 5, STOPPED);
      this.label(pen, `${id} does not answer`, at[0], at[1] - 10);
    }
  }

  /** @param {CanvasRenderingContext2D} pen @param {View} view */
  drawTransmitters(pen, view) {
    const chosen = this.choice.transmitter;
    const shown = chosen < 0 ? this.byArea.slice(0, MOST_NAMED) : [chosen];
    const located = this.floor.locations.filter(
      ([one, , , radius]) => shown.includes(one) || (!radius && chosen < 0),
    );
    for (const [, x, y, radius] of located) {
      const at = view.toPixel([x, y]);
      pen.beginPath();
      pen.arc(...at, radius * view.scale, 0, 2 * Math.PI);
      pen.setLineDash([5, 4]);
      Object.assign(pen, { strokeStyle: TRANSMITTER, lineWidth: 1.3 }).stroke();
      pen.setLineDash([]);
      drawMark(pen, at, "triangle", 7, radius ? "#fff" : TRANSMITTER);
    }
    for (const [one, x, y] of located) {
      const [across, down] = view.toPixel([x, y]);
      this.label(pen, this.floor.names[one], across, down - 12);
    }
  }

  /** Write a name clear of the map's sides, unless it would cover another.
   * @param {CanvasRenderingContext2D} pen @param {string} name @param {number} at @param {number} down */
  label(pen, name, at, down) {
    const width = pen.canvas.clientWidth;
    if (at < 0 || at > width) return;
    const text = name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL)}…` : name;
    const half = pen.measureText(text).width / 2 + 2;
    const across = Math.min(Math.max(at, half), width - half);
    if (this.labels.some(([x, y, w]) => Math.abs(x - across) < w + half && Math.abs(y - down) < 14))
      return;
    this.labels.push([across, down, half]);
    drawText(pen, text, across, down);
  }

  /** @param {CanvasRenderingContext2D} pen @param {View} view */
  nameServers(pen, view) {
    for (const one of this.byArea.filter((each) => this.served[each].length)) {
      const pixels = this.served[one].map((cell) => view.toPixel(centreOf(this.floor, cell)));
      const mean = [0, 1].map(
        (axis) => pixels.reduce((sum, at) => sum + at[axis], 0) / pixels.length,
      );
      const away = (/** @type {number[]} */ at) => Math.hypot(at[0] - mean[0], at[1] - mean[1]);
      const [across, down] = pixels.reduce((best, at) => (away(at) < away(best) ? at : best));
      this.label(pen, this.floor.names[one], across, down + 4);
    }
  }
}

/** @param {CanvasRenderingContext2D} pen @param {View} view @param {Quad[]} lines @param {string} strokeStyle @param {number} lineWidth */
function drawLines(pen, view, lines, strokeStyle, lineWidth) {
  pen.beginPath();
  for (const line of lines) {
    pen.moveTo(...view.toPixel(line));
    pen.lineTo(...view.toPixel(line.slice(2)));
  }
  Object.assign(pen, { strokeStyle, lineWidth }).stroke();
}

/** @type {Record<string, Path2D>} */
const SHAPES = {
  ring: new Path2D("M1 0A1 1 0 0 0 -1 0A1 1 0 0 0 1 0"),
  square: new Path2D("M-1 -1H1V1H-1Z"),
  cross: new Path2D("M-1 -1L1 1M1 -1L-1 1"),
  sight: new Path2D("M-1 0H-0.3M0.3 0H1M0 -1V-0.3M0 0.3V1"),
  triangle: new Path2D("M0 -1.1L1 0.7H-1Z"),
};

/** A mark with a pale rim, which shows on any colour.
 * @param {CanvasRenderingContext2D} pen @param {[number, number]} at @param {string} shape @param {number} size @param {string} fillStyle */
function drawMark(pen, at, shape, size, fillStyle) {
  const path = new Path2D();
  path.addPath(SHAPES[shape], new DOMMatrix([size, 0, 0, size, ...at]));
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3 }).stroke(path);
  Object.assign(pen, { fillStyle }).fill(path);
  Object.assign(pen, {
    strokeStyle: shape === "triangle" ? TRANSMITTER : INK,
    lineWidth: 1.2,
  }).stroke(path);
}

/** @param {CanvasRenderingContext2D} pen @param {string} text @param {number} across @param {number} down */
function drawText(pen, text, across, down) {
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3, lineJoin: "round", fillStyle: INK });
  pen.strokeText(text, across, down);
  pen.fillText(text, across, down);
}

/** @param {CanvasRenderingContext2D} pen @param {View} view @param {string} unit */
function drawScaleBar(pen, view, unit) {
  const decade = 10 ** Math.floor(Math.log10(120 / view.scale));
  const times = [5, 2, 1].find((each) => each * decade * view.scale <= 120) ?? 1;
  const length = Number((times * decade).toPrecision(1));
  const [width, down] = [length * view.scale, view.canvas.clientHeight - 12];
  Object.assign(pen, { fillStyle: INK }).fillRect(12, down, width, 3);
  drawText(pen, `${length} ${unit}`, 12 + width / 2, down - 5);
}
