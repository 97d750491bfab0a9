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
  return share > 0 && share < 0.005 ? "under 1%" : `${Math.round(100 * share)}%`;
}

/** @param {Painting} painting @param {number[] | null} pointer */
function readout({ floor, choice, means, stds, known, dead }, pointer) {
  const cell = pointer ? cellAt(floor, pointer) : -1;
  if (!pointer || cell < 0) return "Point at a place, or use the arrow keys on the map.";
  const span = floor.range[1] - floor.range[0];
  const level = (/** @type {number} */ z) => rounded(means[cell] + z * stds[cell], span);
  const where = pointer.map((along) => rounded(along, (floor.bounds[2] - floor.bounds[0]) / 2));
  const parts = [
    `At ${where.join(", ")}: ${level(0)} ${floor.unit}`.trim(),
    `95% within ${level(-1.96)} to ${level(1.96)}`,
  ];
  if (choice.transmitter >= 0) parts[0] += ` from ${floor.names[choice.transmitter]}`;
  if (floor.names.length > 1) parts.push(`served by ${floor.names[floor.serving[cell]]}`);
  if (dead) parts.push(`chance of a dead zone ${percent(dead[cell])}`);
  return `${parts.join("; ")}.${known[cell] < 0.5 ? " Little is known here." : ""}`;
}

/** @param {Painting} painting */
function describeScale({ floor, choice, largestStd }) {
  const [low, high] = floor.range;
  const stdUnit = floor.unit === "dBm" ? "dB" : floor.unit;
  /** @type {Record<string, [Colour[], string, string]>} */
  const scales = {
    level: [
      floor.palettes.level,
      rounded(low, high - low),
      `${rounded(high, high - low)} ${floor.unit}`,
    ],
    dead: [floor.palettes.dead, "surely covered", "surely dead"],
    std: [floor.palettes.std, "0", `±${rounded(largestStd, largestStd)} ${stdUnit}`],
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
  element("dead").hidden = !dead;
  if (!dead) return;
  const mapped = dead.filter((_, cell) => floor.known[cell] >= 0.5);
  const share = mapped.filter((chance) => chance > 0.5).length / mapped.length;
  const unknown = 1 - mapped.length / dead.length;
  const isGuess = !floor.thresholdSuits && choice.threshold === floor.threshold;
  element("threshold-text").textContent = `${choice.threshold} ${floor.unit}`.replace("-", "−");
  element("dead-share").textContent = isGuess
    ? "No usual threshold suits this radio, so choose one."
    : (mapped.length ? `${percent(share)} of the known area is dead.` : "") +
      (unknown ? ` ${percent(unknown)} of the site is unknown.` : "");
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
