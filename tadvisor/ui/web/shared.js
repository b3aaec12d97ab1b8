// What the live page and the editor share. The server puts it before the script of each.
const byId = (id) => document.getElementById(id);
const token = new URLSearchParams(location.search).get("token");
const written = {};

async function post(path, body, withinMs) {
  const options = { method: "POST", body: JSON.stringify(body), signal: AbortSignal.timeout(withinMs) };
  const response = await fetch(`${path}?token=${encodeURIComponent(token)}`, { ...options, referrerPolicy: "origin" });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

// Changes only what differs, so that focus, a hint and a click that is under way all survive a frame.
function patch(old, fresh) {
  const kept = new Map([...old.children].filter((each) => each.id).map((each) => [each.id, each]));
  const wanted = [...fresh.childNodes];
  const ids = new Set(wanted.map((each) => each.id));
  for (const [id, each] of kept) if (!ids.has(id)) each.remove();
  wanted.forEach((node, place) => {
    const here = old.childNodes[place];
    const twin = node.id ? kept.get(node.id) : here?.nodeName === node.nodeName && !here.id ? here : null;
    if (twin !== here || !twin) old.insertBefore(twin ?? node, here ?? null);
    if (!twin) return;
    if (node.nodeType === Node.TEXT_NODE) {
      if (twin.data !== node.data) twin.data = node.data;
      return;
    }
    for (const name of twin.getAttributeNames()) if (!node.hasAttribute(name)) twin.removeAttribute(name);
    for (const { name, value } of node.attributes) if (twin.getAttribute(name) !== value) twin.setAttribute(name, value);
    patch(twin, node);
  });
  while (old.childNodes.length > wanted.length) old.lastChild.remove();
}

function write(id, html) {
  if (written[id] === html) return;
  const template = document.createElement("template");
  template.innerHTML = written[id] = html;
  patch(byId(id), template.content);
}

function setTheme(isDark) {
  document.documentElement.classList.toggle("dark", isDark);
  byId("theme").setAttribute("aria-pressed", isDark);
}

function toggleTheme() {
  const isDark = !document.documentElement.classList.contains("dark");
  localStorage.setItem("theme", isDark ? "dark" : "light");
  setTheme(isDark);
}

const theme = localStorage.getItem("theme");
setTheme(theme ? theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches);

