// Joins the controls to the map, and keeps a live page current.

const POLL_MILLISECONDS = 500;
const canvas = /** @type {HTMLCanvasElement} */ (document.getElementById("map"));
/** @type {Choice} */
const choice = { layer: "level", transmitter: -1, threshold: NaN, marks: true };
/** @type {Painting | null} */
let painting = null;
let frame = 0;
const view = new View(canvas, () => {
  frame ||= requestAnimationFrame(draw);
});

function draw() {
  frame = 0;
  const pen = canvas.getContext("2d");
  if (!painting || !pen || !view.scale) return; // a window can be too small for any canvas
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  painting.draw(pen, view);
  const words = readout(painting, view.pointer);
  if (element("readout").textContent !== words) element("readout").textContent = words;
}

/** @param {Partial<Choice>} changes @param {Floor} [floor] */
function choose(changes, floor = painting?.floor) {
  Object.assign(choice, changes);
  if (!floor) return;
  let threshold = floor.threshold === null ? NaN : choice.threshold;
  if (Number.isNaN(threshold) && floor.thresholdSuits) threshold = floor.threshold ?? NaN;
  for (const input of element("layers").querySelectorAll("input")) {
    input.disabled =
      (input.value === "dead" && Number.isNaN(threshold)) ||
      (input.value === "serving" && floor.names.length < 2);
    if (input.disabled && choice.layer === input.value) choice.layer = "level";
  }
  for (const input of element("layers").querySelectorAll("input")) {
    input.checked = input.value === choice.layer;
  }
  painting = new Painting(floor, { ...choice, threshold });
  describeScale(painting);
  describeDeadZones(painting);
  describeMarks(painting);
  view.changed();
}

/** Show a floor, and keep the view and the choices that still apply. @param {FloorOf<Packed>} packed */
async function show(packed) {
  const floor = await unpackFloor(packed);
  const before = painting?.floor;
  if (`${before?.bounds}` !== `${floor.bounds}`) view.showAll(floor.bounds);
  const transmitter =
    choice.transmitter < 0 ? -1 : floor.names.indexOf(before?.names[choice.transmitter] ?? "");
  if (JSON.stringify(before?.names) !== JSON.stringify(floor.names))
    listTransmitters(floor, transmitter);
  document.title = element("title").textContent = floor.title;
  list("facts", floor.facts);
  choose({ transmitter }, floor);
}

/** @param {FloorOf<Packed>[]} floors */
function showFloors(floors) {
  const tabs = floors.map((floor) =>
    Object.assign(withText("button", `Floor ${floor.floor}`), { role: "tab" }),
  );
  /** @param {number} chosen */
  const open = (chosen) => {
    for (const [index, tab] of tabs.entries()) tab.ariaSelected = `${index === chosen}`;
    return show(floors[chosen]);
  };
  for (const [index, tab] of tabs.entries()) tab.addEventListener("click", () => open(index));
  if (floors.length > 1) element("floors").append(...tabs);
  return open(0);
}

async function follow(version = "") {
  let next = version;
  try {
    const answer = await fetch(`news?version=${version}`, { signal: AbortSignal.timeout(10_000) });
    /** @type {News} */
    const news = await answer.json();
    if (news.floor) await show(news.floor);
    describeSwarm(news);
    showStale(news.stale);
    next = news.version;
  } catch {
    showStale("This map is stale: kdgp watch does not answer.");
  }
  setTimeout(follow, POLL_MILLISECONDS, next);
}

element("layers").addEventListener("change", (event) => {
  choose({ layer: /** @type {HTMLInputElement} */ (event.target).value });
});
element("threshold").addEventListener("input", () =>
  choose({ threshold: element("threshold").valueAsNumber }),
);
element("marks").addEventListener("change", () => choose({ marks: element("marks").checked }));
element("search").addEventListener(
  "input",
  () => painting && listTransmitters(painting.floor, choice.transmitter),
);
element("transmitter").addEventListener("change", () => {
  const layer = choice.layer === "serving" ? "level" : choice.layer; // one transmitter has no borders
  choose({ layer, transmitter: Number(element("transmitter").value) });
});
element("zoom-in").addEventListener("click", () => view.magnify(1.4));
element("zoom-out").addEventListener("click", () => view.magnify(1 / 1.4));
element("zoom-all").addEventListener("click", () => view.showAll());

const floors = JSON.parse(element("content").textContent);
if (floors) showFloors(floors);
else follow();
