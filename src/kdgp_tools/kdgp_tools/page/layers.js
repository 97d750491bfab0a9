// The numbers of a floor, and what follows from them.

/** @param {Packed} layer */
async function unpack(layer) {
  const letters = atob(layer.data);
  const bytes = new Uint8Array(letters.length); // `from` with a function is many times slower
  for (let index = 0; index < bytes.length; index++) bytes[index] = letters.charCodeAt(index);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const differences = new Uint16Array(await new Response(stream).arrayBuffer());
  const values = new Float64Array(differences.length);
  for (let index = 0, code = 0; index < values.length; index++) {
    code = (code + differences[index]) & 0xffff;
    values[index] = code > 1 ? layer.low + (code - 2) * layer.step : code ? -Infinity : NaN;
  }
  return values;
}

/** @param {FloorOf<Packed>} packed @returns {Promise<Floor>} */
async function unpackFloor(packed) {
  const { means, stds, known, serving, readings, absent, plan } = packed;
  const picture = plan ? Object.assign(new Image(), { src: plan }) : null;
  await picture?.decode();
  /** @type {Floor["inLog"]} */
  const inLog = [];
  for (const [name, layer] of packed.inLog) inLog.push([name, await unpack(layer)]);
  return {
    ...packed,
    means: await unpack(means),
    stds: await unpack(stds),
    known: await unpack(known),
    onFloor: await unpack(packed.onFloor),
    inLog,
    serving: await unpack(serving),
    readings: await unpack(readings),
    absent: absent && (await unpack(absent)),
    picture,
  };
}

/**
 * One transmitter's part of a layer, or the strongest's for -1.
 * @param {Floor} floor @param {Float64Array} layer @param {number} transmitter
 */
function partOf(floor, layer, transmitter) {
  const size = layer.length / (floor.names.length + 1);
  return layer.subarray((transmitter + 1) * size, (transmitter + 2) * size);
}

/** The normal distribution function, as a logistic curve that is within 0.0002 of it. @param {number} z */
function normalBelow(z) {
  return 1 / (1 + Math.exp(-z * (1.5976 + 0.070566 * z * z)));
}

/**
 * The chance in each cell that a receiver hears nothing above the threshold, as SiteMap has it.
 * @param {Floor} floor @param {Choice} choice
 */
function deadChance(floor, { transmitter, threshold }) {
  const cells = floor.rows * floor.columns;
  const product = new Float64Array(cells).fill(1);
  const least = product.slice();
  for (const one of transmitter < 0 ? floor.names.keys() : [transmitter]) {
    const [means, stds] = [partOf(floor, floor.means, one), partOf(floor, floor.stds, one)];
    const share = transmitter < 0 ? 1 / floor.copies[one] : 1;
    for (let cell = 0; cell < cells; cell++) {
      if (transmitter < 0 && floor.absent?.[one * cells + cell]) continue;
      const std = Math.sqrt(stds[cell] ** 2 + floor.offsets[one] ** 2) || Number.MIN_VALUE;
      const below = normalBelow((threshold - means[cell]) / std);
      product[cell] *= share === 1 ? below : below ** share;
      least[cell] = Math.min(least[cell], below);
    }
  }
  return product.map((chance, cell) => Math.min(chance, least[cell]));
}

/** The cell nearest to a point, or -1 off the map. @param {Floor} floor @param {number[]} point */
function cellAt({ bounds: [left, bottom, right, top], columns, rows }, [x, y]) {
  const column = Math.round(((x - left) / (right - left)) * (columns - 1));
  const row = Math.round(((y - bottom) / (top - bottom)) * (rows - 1));
  return column >= 0 && column < columns && row >= 0 && row < rows ? row * columns + column : -1;
}

/** @param {Floor} floor @param {number} cell */
function centreOf({ bounds: [left, bottom, right, top], columns, rows }, cell) {
  return [
    left + ((cell % columns) / (columns - 1)) * (right - left),
    bottom + (Math.floor(cell / columns) / (rows - 1)) * (top - bottom),
  ];
}
