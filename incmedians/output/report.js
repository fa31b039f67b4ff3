// The report's slider, figures and list, and when to paint the map. Names from the user's files are only ever set as text.
const $ = (id) => document.getElementById(id);
const MOST_LISTED = 200; // among more new sites than this, the list has the busiest of those in view
const SETTLE = 90; // milliseconds without a move, after which the stretched picture is painted anew
const LONGEST_BAR = { km: 130, units: 220 }; // pixels, with room for the label

function unpacked(_, value) {
  if (!value?.typed) return value;
  const text = atob(value.content), bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new globalThis[value.typed](bytes.buffer);
}

const scene = JSON.parse($("scene").textContent, unpacked);
const camera = new Camera($("map"), scene.first, scene.whole, moved);
const count = (number) => number.toLocaleString("en");
let step, painted, settling;

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// Each group's site once k are open, the share of the demand that has none, and the open sites. See `History` in scene.py.
function stepAt(frame) {
  const { parents, steps, sites, demand } = scene.groups, { names, labels, badges, colours } = scene.sites;
  const siteOfGroup = new Uint32Array(sites.length), loads = new Float64Array(names.length + 1);
  for (let group = 0; group < sites.length; group++) {
    siteOfGroup[group] = steps[group] <= frame.opened ? sites[group] : siteOfGroup[parents[group]];
    loads[siteOfGroup[group]] += demand[group];
  }
  const open = names.slice(0, scene.isOrdered ? scene.existing + frame.opened : names.length).map((name, place) => ({
    name, label: labels[place], place, colour: scene.palette[colours[place]], isExisting: place < scene.existing,
    badge: badges[place],
    level: frame.levels[place] ?? (scene.isFractional ? undefined : loads[place + 1]), x: 0, y: 0, radius: 0,
  }));
  const marks = scene.marks.filter((mark) => mark.k <= frame.k);
  return { siteOfGroup, marks, unserved: loads[0], open: open.filter((site) => site.level !== undefined) };
}

function percent(share) {
  return `${share > 0 && share < 0.001 ? (100 * share).toLocaleString("en", { maximumSignificantDigits: 1 }) : (100 * share).toFixed(1)}%`;
}

// People are counted, and any other demand is given as a share.
const level = (site) => (scene.people && !scene.isFractional ? count(Math.round(site.level * scene.people)) : percent(site.level));

function visit({ place }) {
  const zoom = Math.max(2, Math.sqrt(step.open.length) / 2); // at which a few sites are in view
  camera.visit(...scene.sites.xy.subarray(2 * place, 2 * place + 2), zoom * camera.scaleFor(scene.first));
}

function list(inView) {
  const old = step.open.slice(0, scene.existing), fresh = step.open.slice(scene.existing), isByLevel = fresh.length > MOST_LISTED;
  const sites = isByLevel ? inView.slice().sort((a, b) => b.level - a.level).slice(0, MOST_LISTED) : [...fresh, ...old.slice(0, MOST_LISTED)];
  const title = scene.isFractional ? "How far each site is open" : `${scene.people ? "People" : "Share of the demand"} ${scene.legend ? "covered" : "served"} by each site`;
  const extent = isByLevel ? `: ${sites.length < inView.length ? `the top ${sites.length} of ` : "the "}${count(inView.length)} in view`
    : old.length > MOST_LISTED ? `, with the first ${MOST_LISTED} existing ones` : "";
  $("loads-title").textContent = title + extent;
  $("loads").replaceChildren(...sites.map((site) => {
    const item = element("li", ""), button = element("button", ""), mark = element("span", site.badge, site.isExisting ? "badge existing" : "badge");
    mark.style.background = site.colour;
    button.append(mark, element("span", site.name, "name"), element("span", level(site), "level"));
    item.append(Object.assign(button, { title: site.label, onclick: () => visit(site) }));
    return item;
  }));
}

// Paint every layer. The ground is kept for as long as the camera stands still.
function paint(hasMoved = true) {
  clearTimeout(settling);
  const view = { ...camera.still(), zoom: camera.scale / camera.scaleFor(scene.first) }, pen = sheet(view), { xy } = scene.sites;
  const ground = hasMoved || !painted || settling ? paintGround(view) : painted.ground;
  const size = [ground.width, ground.height].map((pixels) => pixels / density());
  pen.drawImage(ground, 0, 0, ...size);
  pen.globalCompositeOperation = "multiply"; // so that roads show through, even where dots cover everything
  pen.drawImage(paintCustomers(view, step.siteOfGroup), 0, 0, ...size);
  pen.globalCompositeOperation = "source-over";
  const isInView = (site) => {
    site.x = view.left + xy[2 * site.place] * view.scale;
    site.y = view.top - xy[2 * site.place + 1] * view.scale;
    return site.x >= 0 && site.y >= 0 && site.x <= view.width && site.y <= view.height;
  };
  const inView = step.open.filter(isInView), boxes = paintSites(pen, inView, step.marks.filter(isInView), view);
  painted = { view, ground, inView, boxes, picture: pen.canvas };
  const outside = [...step.open.slice(scene.existing), ...step.marks].filter((site) => !isInView(site)).map((site) => site.name);
  $("outside").textContent = outside.length ? `Outside this view: ${outside.slice(0, 4).join("; ")}${outside.length > 4 ? `; and ${count(outside.length - 4)} more` : ""}.` : "";
  settling = null;
  if (!hasMoved || step.open.length - scene.existing > MOST_LISTED) list(inView);
  Object.assign($("map"), { width: pen.canvas.width, height: pen.canvas.height });
  project();
}

// Show the last picture where the camera now has it, which takes no time however much is in it.
function project() {
  const now = camera.still(), { view, picture } = painted, factor = now.scale / view.scale, pen = $("map").getContext("2d");
  const box = [now.left - view.left * factor, now.top - view.top * factor].map((length) => length * density());
  pen.clearRect(0, 0, pen.canvas.width, pen.canvas.height);
  pen.drawImage(picture, ...box, picture.width * factor, picture.height * factor);
  showScale();
}

function moved() {
  project();
  clearTimeout(settling);
  settling = setTimeout(paint, SETTLE);
}

// A round length, true from left to right in the middle of the view.
function showScale() {
  let perPixel = scene.side / camera.scale;
  if (scene.globe) { // away from its own middle, the projection shortens lengths towards it and stretches those around it
    const x = camera.x - scene.globe.middle[0], y = camera.y - scene.globe.middle[1], bearing = Math.atan2(y, x);
    const squeeze = Math.sqrt(Math.max(1e-4, 1 - (x * x + y * y) / scene.globe.rim ** 2));
    perPixel *= Math.hypot(Math.cos(bearing) / squeeze, Math.sin(bearing) * squeeze);
  }
  const most = LONGEST_BAR[scene.globe ? "km" : "units"] * perPixel, power = 10 ** Math.floor(Math.log10(most));
  const length = power * ([5, 2].find((digit) => digit * power <= most) ?? 1);
  const [number, unit] = !scene.globe ? [length, "units"] : length < 1 ? [1000 * length, "m"] : [length, "km"];
  $("scale").textContent = `${number.toLocaleString("en", { maximumSignificantDigits: 1 })} ${number === 1 && !scene.globe ? "unit" : unit}`;
  $("scale").style.width = `${length / perPixel}px`;
}

function show() {
  const index = $("k").valueAsNumber - scene.frames[0].k, frame = scene.frames[index];
  step = stepAt(frame);
  $("k-value").textContent = count(frame.k);
  $("figures").replaceChildren(...frame.figures.map(([name, value]) => {
    const card = element("div", "");
    card.append(element("dt", name), element("dd", value));
    return card;
  }));
  if (scene.frames.length > 1) {
    document.querySelector("tr.current")?.classList.remove("current");
    $("steps").tBodies[0].rows[index]?.classList.add("current");
  }
  paint(false);
}

function explain() {
  const shown = scene.customers.sizes.length;
  $("caption").textContent = [
    scene.isMap ? "" : "The input has no coordinates, so this is a sketch drawn from the distances, not a map.",
    scene.isFractional
      ? "Grey dots are customers. A site is drawn larger the more it is open."
      : `Each dot is a place, sized by its ${scene.people ? "people" : "demand"} and coloured like the site that ${scene.legend ? "covers" : "serves"} it.`,
    !scene.isFractional && !scene.legend && stepAt(scene.frames[0]).unserved ? "Grey ones have no site." : "",
    scene.roles["best site"] ? "Circles are the proposed sites." : "",
    scene.existing ? `Squares are ${scene.roles["closed site"] ? "the sites that stay open" : "existing sites"}.` : "",
    scene.sites.badges.some(Boolean) ? "A site's number is its step." : "",
    shown < scene.customers.count ? `A random ${count(shown)} places are shown.` : "",
    scene.lacksRoads ? "The least important roads are not drawn." : "",
    scene.ground.land ? "Coasts and borders are approximate, and take no side in any dispute." : "",
  ].join(" ");
  $("credit").textContent = scene.credit;
  $("scale").hidden = !scene.isMap;
  const inks = [`conic-gradient(${scene.palette.slice(0, 4).map((ink, at) => `${ink} 0 ${25 * (at + 1)}%`)})`, scene.inks.nobody];
  const entry = (text, sign, style) => {
    const item = element("li", text), mark = element("span", sign, sign && "sign");
    Object.assign(mark.style, style);
    item.prepend(mark);
    return item;
  };
  $("legend").replaceChildren(
    ...(scene.legend ?? []).map((text, at) => entry(text, "", { background: inks[at] })),
    ...Object.entries(scene.roles).map(([role, text]) => entry(text, { "best site": "◇", "better site": "+" }[role] ?? "×", { color: scene.inks[role] })),
  );
  $("legend").hidden = !$("legend").children.length;
}

$("map").addEventListener("pointermove", ({ offsetX, offsetY }) => {
  const site = settling ? null : painted.inView.findLast(({ x, y, radius }) => Math.hypot(x - offsetX, y - offsetY) <= radius + 2);
  $("map").title = site ? `${site.label}: ${level(site)}` : "";
});
$("zoom-in").onclick = () => camera.move(0, 0, STEP);
$("zoom-out").onclick = () => camera.move(0, 0, 1 / STEP);
$("zoom-home").onclick = () => camera.show(scene.first);
$("zoom-all").onclick = () => camera.show(scene.whole);
$("zoom-all").hidden = String(scene.first) === String(scene.whole);
$("controls").hidden = scene.frames.length === 1;
Object.assign($("k"), { min: scene.frames[0].k, max: scene.frames.at(-1).k, value: scene.frames.at(-1).k, oninput: show });
function refit() {
  if (camera.fitted) camera.fit(camera.fitted);
  paint();
}

// On paper the map has a size of its own. It takes that size, and is painted anew, before the pages are laid out.
function forPaper(isPrinting) {
  document.body.classList.toggle("printing", isPrinting);
  refit();
}

addEventListener("resize", refit);
addEventListener("beforeprint", () => forPaper(true));
addEventListener("afterprint", () => forPaper(matchMedia("print").matches));
matchMedia("print").addEventListener("change", ({ matches }) => forPaper(matches));
explain();
show();
