// Asks the server for one frame at a time, and turns keys and the mouse into the view that it asks for.
const FRAME_EVERY_MS = 400;
const ANSWER_WITHIN_MS = 3500;
const REQUEST_WITHIN_MS = 10000;
const SPAN_LIMITS_S = [300, 21600];

const view = { from_s: null, span_s: 3600, station: null, points: [], number: null, train: null, with_blocks: false, drawing: null };
let shown = {}; // what the last frame said, and the view that it was drawn for
let changes = 0;
let wake = () => {};
let drag = null;

function offer(id, labels, chosen) {
  const select = byId(id);
  if (written[id] !== (written[id] = labels.join("\n"))) select.replaceChildren(...labels.map((each) => new Option(each)));
  if (select.selectedIndex !== chosen && !select.matches(":active")) select.selectedIndex = chosen;
}

function routeName(points, routes) {
  const others = routes.filter((each) => each !== points && each[0] === points[0] && each.at(-1) === points.at(-1));
  const via = others.length ? points.find((point) => !others.some((each) => each.includes(point))) : null;
  return [points[0], via, points.at(-1)].filter(Boolean).join(" – ");
}

function bringIntoView(item) {
  const box = byId("tracks");
  const name = [...box.querySelectorAll(".item")].find((each) => each.dataset.item === item)?.querySelector("text");
  if (!name) return;
  const [inner, outer] = [name, box].map((each) => each.getBoundingClientRect());
  box.scrollBy(inner.left + inner.width / 2 - outer.left - outer.width / 2, inner.top - outer.top - 4);
}

function show(frame, asked, isCurrent) {
  if ("tracks" in frame.parts && frame.parts.tracks !== written.tracks) delete written.berths;
  for (const [id, html] of Object.entries(frame.parts)) if (byId(id)) write(id, html);
  byId("pace").hidden = !frame.has_pace;
  byId("toggle_pause").setAttribute("aria-pressed", frame.is_paused);
  if (isCurrent && view.number !== frame.number) choose(null);
  if (!frame.routes) return;
  if (frame.station !== shown.station || frame.drawing !== shown.drawing) bringIntoView(`station ${frame.station}`);
  if (asked.train !== shown.train) byId(`at-${asked.train}`)?.scrollIntoView({ block: "nearest", inline: "center" });
  view.drawing = frame.drawing;
  shown = { ...frame, span_s: asked.span_s, train: asked.train };
  preview();
  if (!isCurrent) return;
  offer("station", frame.stations, frame.stations.indexOf(frame.station));
  const route = frame.routes.findIndex((each) => each.join() === frame.points.join());
  offer("route", frame.routes.map((each) => routeName(each, frame.routes)), route);
}

const pxPerS = () => (shown.right_px - shown.left_px) / shown.span_s;

// Until the next frame comes, a drag moves what is drawn.
function preview() {
  const byPx = view.from_s === null || view.span_s !== shown.span_s ? 0 : (shown.from_s - view.from_s) * pxPerS();
  for (const each of document.querySelectorAll(".moving")) each.setAttribute("transform", `translate(${byPx} 0)`);
}

function change(fields) {
  Object.assign(view, fields);
  changes += 1;
  byId("blocks").setAttribute("aria-pressed", view.with_blocks);
  byId("now").setAttribute("aria-pressed", view.from_s === null);
  preview();
  wake();
}

async function keepUp() {
  for (;;) {
    const box = byId("diagram").getBoundingClientRect();
    const size = { width_px: Math.max(Math.floor(box.width), 300), height_px: Math.max(Math.floor(box.height), 200) };
    const [asked, before] = [{ ...view, ...size }, changes];
    let isLost = false;
    try {
      show(await post("frame", asked, ANSWER_WITHIN_MS), asked, before === changes);
    } catch (error) {
      isLost = true;
      console.warn(error);
    }
    byId("lost").hidden = !isLost;
    document.body.classList.toggle("lost", isLost);
    if (isLost || before === changes) await new Promise((go) => setTimeout((wake = go), FRAME_EVERY_MS));
  }
}

async function ask(path, body) {
  byId("refusal").textContent = "";
  try {
    const answer = await post(path, body, REQUEST_WITHIN_MS);
    byId("refusal").textContent = answer.refusal ?? "";
    return answer;
  } catch {
    byId("refusal").textContent = byId("lost").textContent;
    return {};
  } finally {
    change({});
  }
}

function choose(number) {
  if (number !== view.number) write("why", "");
  change(number === null ? { number } : { number, station: null, points: [], from_s: null, train: null });
}

function step(values, present, by) {
  const place = values.indexOf(present);
  return values.at(place < 0 ? Math.min(by, 0) : (place + by) % values.length) ?? null;
}

function stepAdvice(by) {
  const numbers = [...document.querySelectorAll(".choose")].map((each) => Number(each.dataset.number));
  choose(step(numbers, view.number, by));
  byId(`choose-${view.number}`)?.focus();
}

function stepTrain(by) {
  const trains = [...byId("diagram").querySelectorAll(".train")].map((each) => Number(each.dataset.train));
  change({ train: step(trains.sort((a, b) => a - b), view.train, by) });
}

function zoom(factor, share = null) {
  const span_s = Math.min(Math.max(view.span_s * factor, SPAN_LIMITS_S[0]), SPAN_LIMITS_S[1]);
  const from_s = view.from_s ?? (share === null ? null : shown.from_s);
  change({ span_s, from_s: from_s && from_s + (share ?? 0.5) * (view.span_s - span_s) });
}

const pan = (share) => shown.routes && change({ from_s: (view.from_s ?? shown.from_s) + share * view.span_s });
const takeRoute = (place) => shown.routes?.length && change({ station: shown.station, points: shown.routes.at(place % shown.routes.length) });
const pace = (how) => () => ask("do", { type: "pace", how });

const commands = {
  choose: (number) => choose(number === view.number ? null : number),
  accept: (number) => number && ask("do", { type: "accept", number }),
  acknowledge: (number) => number && ask("do", { type: "acknowledge", numbers: [number] }),
  async why(number) {
    if (number !== view.number) choose(number);
    const { html } = await ask("why", { number });
    if (number === view.number) write("why", html ?? "");
  },
  earlier: () => pan(-1 / 6),
  later: () => pan(1 / 6),
  now: () => change({ from_s: null }),
  in: () => zoom(2 / 3),
  out: () => zoom(3 / 2),
  blocks: () => change({ with_blocks: !view.with_blocks }),
  theme: toggleTheme,
  ...Object.fromEntries(["toggle_pause", "jump", "slower", "faster"].map((how) => [how, pace(how)])),
};

const keys = {
  ArrowDown: () => stepAdvice(1),
  ArrowUp: () => stepAdvice(-1),
  ArrowLeft: commands.earlier,
  ArrowRight: commands.later,
  Escape: () => (choose(null), change({ train: null })),
  y: commands.accept,
  a: commands.acknowledge,
  w: commands.why,
  "+": commands.in,
  "=": commands.in,
  "-": commands.out,
  0: commands.now,
  "]": () => stepTrain(1),
  "[": () => stepTrain(-1),
  l: () => takeRoute(byId("route").selectedIndex + 1),
  b: commands.blocks,
  p: commands.toggle_pause,
  j: commands.jump,
  t: commands.theme,
};

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("select") || !keys[event.key]) return;
  event.preventDefault();
  keys[event.key](view.number);
});

addEventListener("click", ({ target }) => {
  const { command, number, train } = target.closest("[data-command], [data-train]")?.dataset ?? {};
  if (command) commands[command](Number(number));
  else if (train && !drag?.hasMoved) change({ train: Number(train) === view.train ? null : Number(train) });
  drag = null;
});

byId("diagram").addEventListener("pointerdown", (event) => {
  drag = { xPx: event.clientX, from_s: view.from_s ?? shown.from_s, hasMoved: false };
});

addEventListener("pointermove", (event) => {
  if (!event.buttons) drag = null;
  if (!drag?.from_s || !(drag.hasMoved ||= Math.abs(event.clientX - drag.xPx) > 4)) return;
  change({ from_s: drag.from_s - (event.clientX - drag.xPx) / pxPerS() });
});

byId("diagram").addEventListener("wheel", (event) => {
  event.preventDefault();
  const xPx = event.clientX - byId("diagram").getBoundingClientRect().left;
  if (shown.routes) zoom(Math.exp(event.deltaY / 500), (xPx - shown.left_px) / (shown.right_px - shown.left_px));
});

byId("station").addEventListener("change", ({ target }) => {
  change({ station: shown.stations[target.selectedIndex], points: shown.points });
});
byId("route").addEventListener("change", ({ target }) => takeRoute(target.selectedIndex));

change({});
keepUp();
