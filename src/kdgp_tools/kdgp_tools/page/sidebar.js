// The words round the map. Users' text only ever goes in as text.

/** @param {string} id */
function element(id) {
  return /** @type {HTMLInputElement} */ (document.getElementById(id));
}

/** @param {string} tag @param {string} textContent */
function withText(tag, textContent) {
  return Object.assign(document.createElement(tag), { textContent });
}

/** @param {string} id @param {string[]} lines */
function list(id, lines) {
  if (element(id).textContent === lines.join("")) return; // so that a selection can be copied
  element(id).replaceChildren(...lines.map((line) => withText("li", line)));
}

/** With the digits that tell a hundredth of `span` apart. @param {number} value @param {number} span */
function rounded(value, span) {
  const digits = Math.ceil(2 - Math.log10(span || 1));
  const text = digits > 8 ? value.toPrecision(4) : value.toFixed(Math.max(digits, 0));
  return text.replace("-", "−");
}

/** @param {number} share */
function percent(share) {
  if (share < 1 && share >= 0.995) return "over 99%";
  return share > 0 && share < 0.005 ? "under 1%" : `${Math.round(100 * share)}%`;
}

/** @param {Painting} painting @param {number[] | null} pointer */
function readout({ floor, choice, means, stds, known, dead }, pointer) {
  const cell = pointer ? cellAt(floor, pointer) : -1;
  if (!pointer || cell < 0) return "Point at a place, or use the arrow keys on the map.";
  const span = floor.range[1] - floor.range[0];
  const level = (/** @type {number} */ z) => rounded(means[cell] + z * stds[cell], span);
  const where = pointer.map((along) => rounded(along, (floor.bounds[2] - floor.bounds[0]) / 2));
  const logged = floor.inLog.map(
    ([name, all]) => `${name} ${rounded(all[cell], Math.abs(all[all.length - 1] - all[0]))}`,
  );
  const near = logged.length ? ` (near ${logged.join(", ")})` : "";
  const parts = [
    `At ${where.join(", ")}${near}: ${level(0)} ${floor.unit}`.trim(),
    `95% within ${level(-1.96)} to ${level(1.96)}`,
  ];
  if (choice.transmitter >= 0) parts[0] += ` from ${floor.names[choice.transmitter]}`;
  const server =
    floor.serving[cell] < 0 ? "none is heard" : `served by ${floor.names[floor.serving[cell]]}`;
  if (floor.names.length > 1) parts.push(server);
  if (dead) parts.push(`chance of a dead zone ${percent(dead[cell])}`);
  const doubt = floor.onFloor[cell] ? " Little is known here." : " This is off the floor.";
  return `${parts.join("; ")}.${known[cell] < 0.5 ? doubt : ""}`;
}

/** @param {Painting} painting */
function describeScale({ floor, choice, largestStd }) {
  const [low, high] = floor.range;
  /** @type {Record<string, [Colour[], string, string]>} */
  const scales = {
    level: [
      floor.palettes.level,
      rounded(low, high - low),
      `${rounded(high, high - low)} ${floor.unit}`,
    ],
    dead: [floor.palettes.dead, "surely covered", "surely dead"],
    std: [
      floor.palettes.std,
      "0",
      `standard deviation ${rounded(largestStd, largestStd)} ${floor.stdUnit}`,
    ],
  };
  const [palette, lowest, highest] = scales[choice.layer] ?? [[], "", ""];
  element("scale").hidden = !palette.length;
  element("bar").style.background =
    `linear-gradient(90deg, ${palette.map((rgb) => `rgb(${rgb})`)})`;
  element("low").textContent = lowest;
  element("high").textContent = highest;
}

/** @param {Painting} painting */
function describeDeadZones({ floor, choice, dead }) {
  element("dead").hidden = floor.threshold === null;
  if (floor.threshold === null) return;
  const threshold = dead ? choice.threshold : floor.threshold;
  const [low, high] = [Math.min(floor.range[0], threshold), Math.max(floor.range[1], threshold)];
  const digits = Math.max(Math.ceil(1 - Math.log10(high - low)), 0); // whole decibels, at the least
  const step = 1 / 10 ** digits;
  const [min, max] = [low - 10 * step, high + step].map((end) => end.toFixed(digits));
  Object.assign(element("threshold"), { min, max, step, value: threshold });
  element("threshold-text").textContent = dead
    ? `${threshold} ${floor.unit}`.replace("-", "−")
    : "…";
  element("dead-share").textContent = dead
    ? deadShare(floor, choice, dead)
    : "No usual threshold suits this radio, so choose one.";
}

/** @param {Floor} floor @param {Choice} choice @param {Float64Array} dead */
function deadShare(floor, { transmitter }, dead) {
  const mapped = dead.filter((_, cell) => floor.known[cell] >= 0.5);
  const share = mapped.filter((chance) => chance > 0.5).length / mapped.length;
  const unknown = 1 - mapped.length / floor.onFloor.filter(Boolean).length;
  const alone = transmitter < 0 ? "" : ` for ${floor.names[transmitter]}`;
  const parts = [];
  if (mapped.length) parts.push(`${percent(share)} of the known area is dead${alone}.`);
  if (unknown > 0) parts.push(`${percent(unknown)} of the site is unknown.`);
  return parts.map((part) => part[0].toUpperCase() + part.slice(1)).join(" ");
}

/** Explain only the marks that this floor has. @param {Painting} painting */
function describeMarks({ floor, choice }) {
  const marks = [
    floor.places.length && "●\u00a0a reading",
    floor.readings.includes(-Infinity) && "✕\u00a0not heard",
    floor.sensors.length && !floor.places.length && "□\u00a0a sensor",
    floor.locations.some(([, , , radius]) => !radius) && "▲\u00a0a transmitter",
    floor.locations.some(([, , , radius]) => radius) &&
      "△\u00a0a transmitter that was found, within its circle at 95%",
    choice.layer === "serving" && floor.serving.includes(-1) && "grey where none is heard",
    choice.layer !== "std" && "hatched ground is unknown",
  ];
  element("key").textContent = marks.filter(Boolean).join("; ");
}

/** List the transmitters whose names hold what is searched for. @param {Floor} floor @param {number} chosen */
function listTransmitters({ names }, chosen) {
  const wanted = element("search").value.trim().toLowerCase();
  const found = [...names.entries()].filter(([, name]) => name.toLowerCase().includes(wanted));
  const options = found.map(([one, name]) => new Option(name, `${one}`, false, one === chosen));
  element("transmitters").hidden = names.length < 2;
  element("transmitter").replaceChildren(
    new Option("The strongest", "-1", false, chosen < 0),
    ...options,
  );
}

/** @param {News} news */
function describeSwarm({ rounds, findings }) {
  const most = Math.max(1, ...rounds.map(([, count]) => count));
  const bars = rounds.map(([step, count]) => {
    const bar = Object.assign(withText("li", `${count}`), { title: `step ${step}` });
    bar.style.height = `${(100 * count) / most}%`;
    return bar;
  });
  element("live").hidden = false;
  element("rounds").replaceChildren(...bars);
  list("findings", findings);
}

/** @param {string} why */
function showStale(why) {
  element("stale").hidden = !why;
  if (element("stale").textContent !== why) element("stale").textContent = why;
}
