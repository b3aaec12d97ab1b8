// The server has the network and draws every part. This keeps the selection and the zoom, and moves the trial train.
const LOOK_EVERY_MS = 1500;
const ANSWER_WITHIN_MS = 60000;
const TRIAL_MS = 8000;
const ZOOM_LIMITS = [0.1, 3];

const view = { revision: null, drawn_layer: null, layer: "micro", items: [], prototype: null };
let zoom = null; // null fits the drawing to its box, as far as it stays readable
let isChanged = false;
let trial = null;
let drag = null;
let queue = Promise.resolve();

const svg = () => byId("drawing").querySelector("svg");
const allItems = () => [...byId("drawing").querySelectorAll(".item")];

// Requests go one after the other, each with the view as the one before left it.
function ask(more = {}, before = () => {}) {
  return (queue = queue.then(async () => {
    before();
    const asked = { ...view, ...more, width_px: Math.max(byId("drawing").clientWidth, 200) };
    let isLost = false;
    try {
      show(await post("edit", asked, ANSWER_WITHIN_MS), asked);
    } catch (error) {
      isLost = true;
      console.warn(error);
    }
    byId("lost").hidden = !isLost;
    document.body.classList.toggle("lost", isLost);
  }));
}

function change(fields) {
  return ask({}, () => {
    Object.assign(view, typeof fields === "function" ? fields() : fields);
    byId("refusal").textContent = "";
  });
}

function show(answer, asked) {
  const isNew = answer.revision !== view.revision;
  Object.assign(view, { revision: answer.revision, drawn_layer: asked.layer, items: answer.items, prototype: answer.prototype });
  isChanged = answer.is_changed;
  if (asked.form || asked.command) byId("refusal").textContent = answer.refusal ?? "";
  for (const [id, html] of Object.entries(answer.parts)) {
    // Patching would keep what was typed into a field that is now another's.
    if (["forms", "trial"].includes(id) && written[id] !== html) byId(id).replaceChildren();
    write(id, html);
  }
  if ("drawing" in answer.parts) stopTrial();
  if (answer.trial) startTrial(answer.trial);
  for (const name of ["micro", "hybrid"]) byId(name).setAttribute("aria-pressed", name === view.layer);
  for (const each of allItems()) each.classList.toggle("selected", view.items.includes(each.dataset.item));
  scale();
  if (isNew && asked.form) byId("drawing").querySelector(".selected")?.scrollIntoView({ block: "nearest", inline: "nearest" });
}

function scale() {
  if (!svg()) return null;
  const { width, height } = svg().viewBox.baseVal;
  const box = byId("drawing").getBoundingClientRect();
  const factor = zoom ?? Math.min(Math.max(Math.min((box.width - 20) / width, (box.height - 20) / height), 0.8), 1.5);
  svg().setAttribute("width", Math.floor(width * factor));
  svg().setAttribute("height", Math.floor(height * factor));
  return factor;
}

function zoomTo(factor) {
  const box = byId("drawing");
  const middle = [(box.scrollLeft + box.clientWidth / 2) / box.scrollWidth, (box.scrollTop + box.clientHeight / 2) / box.scrollHeight];
  zoom = Math.min(Math.max(factor, ZOOM_LIMITS[0]), ZOOM_LIMITS[1]);
  scale();
  box.scrollTo(middle[0] * box.scrollWidth - box.clientWidth / 2, middle[1] * box.scrollHeight - box.clientHeight / 2);
}

function stopTrial() {
  trial = null;
  write("profile", "");
  byId("runner")?.replaceChildren();
}

function startTrial(own) {
  const { html, route, samples } = (trial = own);
  write("profile", html);
  const [line, train] = ["polyline", "circle"].map((name) => document.createElementNS(svg().namespaceURI, name));
  line.setAttribute("points", route.join(" "));
  train.setAttribute("r", 7);
  const beganMs = performance.now();
  const move = (nowMs) => {
    if (trial !== own) return;
    const time_s = Math.min(Math.max(nowMs - beganMs, 0) / TRIAL_MS, 1) * samples.at(-1)[0];
    const [, speed_kmh, head, point] = samples.findLast(([at_s]) => at_s <= time_s);
    byId("runner").replaceChildren(line, ...(head ? [train] : []));
    for (const [dot, at] of [[train, head], [byId("cursor"), point]]) if (at) ["cx", "cy"].forEach((key, axis) => dot.setAttribute(key, at[axis]));
    if (head) train.scrollIntoView({ block: "nearest", inline: "center" });
    const clock = `${Math.floor(Math.round(time_s) / 60)}:${String(Math.round(time_s) % 60).padStart(2, "0")}`;
    byId("clock").textContent = `${clock}, ${Math.round(speed_kmh)} km/h`;
    if (time_s < samples.at(-1)[0]) requestAnimationFrame(move);
    else byId("clock").append(", arrived");
  };
  requestAnimationFrame(move);
}

function select(items, isMore) {
  const toggled = () => (items.length === 1 && view.items.includes(items[0]) ? view.items.filter((each) => each !== items[0]) : [...new Set([...view.items, ...items])]);
  change(() => ({ items: isMore ? toggled() : items, prototype: null }));
}

function stepItem(by) {
  const items = allItems().filter((each) => !each.dataset.item.startsWith("switch"));
  items.sort((a, b) => a.getBBox().x - b.getBBox().x);
  const place = items.findIndex((each) => each.dataset.item === view.items.at(-1));
  const next = items.at(place < 0 ? Math.min(by, 0) : (place + by) % items.length);
  next?.scrollIntoView({ block: "nearest", inline: "nearest" });
  if (next) select([next.dataset.item], false);
}

const command = (name) => () => ask({ command: name });
const commands = {
  ...Object.fromEntries(["save", "undo", "redo", "reload"].map((name) => [name, command(name)])),
  async add(name) {
    await change(() => ({ prototype: view.prototype === name ? null : name }));
    byId("forms").querySelector("input, select")?.focus();
  },
  micro: () => change({ layer: "micro" }),
  hybrid: () => change({ layer: "hybrid" }),
  in: () => zoomTo(scale() * 1.25),
  out: () => zoomTo(scale() / 1.25),
  fit: () => svg() && zoomTo(Math.min(...["width", "height"].map((key) => (byId("drawing").getBoundingClientRect()[key] - 20) / svg().viewBox.baseVal[key]), 1.5)),
  theme: toggleTheme,
};

const keys = {
  Escape: () => select([], false),
  Delete: () => byId("forms").querySelector("[data-form='remove']")?.requestSubmit(),
  "]": () => stepItem(1),
  "[": () => stepItem(-1),
  "+": commands.in,
  "=": commands.in,
  "-": commands.out,
  0: commands.fit,
  l: () => commands[view.layer === "micro" ? "hybrid" : "micro"](),
  t: toggleTheme,
};

addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("input, select");
  const withControl = { s: commands.save, ...(isTyping ? {} : { z: event.shiftKey ? commands.redo : commands.undo, y: commands.redo }) };
  const action = event.ctrlKey || event.metaKey ? withControl[event.key.toLowerCase()] : (!isTyping || event.key === "Escape") && keys[event.key];
  if (!action || event.altKey) return;
  event.preventDefault();
  action();
});

addEventListener("submit", (event) => {
  event.preventDefault();
  ask({ form: event.target.dataset.form, values: Object.fromEntries(new FormData(event.target)) });
});

addEventListener("click", (event) => {
  const { command, item } = event.target.closest("[data-command], [data-item]")?.dataset ?? {};
  const [name, argument] = command?.split(" ") ?? [];
  if (command) commands[name](argument);
  else if (drag?.hasMoved) drag = null;
  else if (item || (event.target.closest("#drawing") && !event.shiftKey)) select(item ? [item] : [], event.shiftKey);
});

// A drag selects all that lies wholly within its rectangle.
const lasso = document.body.appendChild(Object.assign(document.createElement("div"), { id: "lasso", hidden: true }));
byId("drawing").addEventListener("pointerdown", (event) => (drag = { x: event.clientX, y: event.clientY, hasMoved: false }));
addEventListener("pointermove", (event) => {
  if (!event.buttons || !drag || !(drag.hasMoved ||= Math.hypot(event.clientX - drag.x, event.clientY - drag.y) > 5)) return;
  const [left, top] = [Math.min(drag.x, event.clientX), Math.min(drag.y, event.clientY)];
  const [width, height] = [Math.abs(drag.x - event.clientX), Math.abs(drag.y - event.clientY)];
  for (const [key, px] of Object.entries({ left, top, width, height })) lasso.style[key] = `${px}px`;
  lasso.hidden = false;
});
addEventListener("pointerup", (event) => {
  if (lasso.hidden) return void (drag = null);
  const outer = lasso.getBoundingClientRect();
  const isWithin = (box) => box.left >= outer.left && box.right <= outer.right && box.top >= outer.top && box.bottom <= outer.bottom;
  const within = allItems().filter((each) => !each.dataset.item.startsWith("switch") && isWithin((each.querySelector(".rail") ?? each).getBoundingClientRect()));
  lasso.hidden = true;
  select(within.map((each) => each.dataset.item), event.shiftKey);
  setTimeout(() => (drag = null));
});

addEventListener("resize", scale);
addEventListener("beforeunload", (event) => isChanged && event.preventDefault());

(async () => {
  for (;;) {
    await ask();
    await new Promise((go) => setTimeout(go, LOOK_EVERY_MS));
  }
})();
