// The report's map and slider. Names from the user's files are only ever set as text.
"use strict";
const $ = (id) => document.getElementById(id);
const scene = JSON.parse($("scene").textContent);
const bytes = (text) => Uint8Array.from(atob(text), (c) => c.charCodeAt(0));
const xy = new Uint16Array(bytes(scene.xy).buffer);
const sizes = bytes(scene.sizes);
const firstOwners = new Uint32Array(bytes(scene.owners).buffer); // 1 + the place in scene.sites, or 0 for none
const takes = scene.frames.map((frame) => frame.takes && bytes(frame.takes));
const GREY = "#b6bec6";
const MOST_NAMES = 20; // on the map; beyond that, only the newest site is named
let box = scene.view;

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// Who serves each customer: replay the steps, in each of which one site takes some customers over.
function ownersAt(last) {
  const owners = firstOwners.slice();
  for (let index = 0; index <= last; index++) {
    const bits = takes[index], owner = scene.existing + scene.frames[index].k;
    for (let u = 0; bits && u < owners.length; u++) if (bits[u >> 3] & (1 << (u & 7))) owners[u] = owner;
  }
  return owners;
}

function openSites(frame) {
  return frame.levels
    .map((level, place) => ({ ...scene.sites[place], level, number: place + 1 - scene.existing }))
    .filter((site) => !scene.isFractional || site.level > 0);
}

const badge = (site) => (scene.isOrdered && site.number > 0 ? String(site.number) : "");

function drawMap(index) {
  const canvas = $("map"), width = canvas.clientWidth, height = canvas.clientHeight, density = devicePixelRatio;
  Object.assign(canvas, { width: width * density, height: height * density });
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  const [[left, bottom], [right, top]] = box;
  const scale = Math.min((width - 70) / (right - left || 1), (height - 60) / (top - bottom || 1));
  const across = (x) => width / 2 + (x - (left + right) / 2) * scale;
  const down = (y) => height / 2 - (y - (bottom + top) / 2) * scale;

  const owners = ownersAt(index), unit = Math.min(6, 36 / sizes.length ** 0.35) / 32;
  pen.globalAlpha = 0.7;
  for (let u = 0, colour = ""; u < sizes.length; u++) {
    const own = owners[u] && !scene.isFractional ? scene.sites[owners[u] - 1].colour : GREY;
    if (own !== colour) pen.fillStyle = colour = own;
    const x = across(xy[2 * u]), y = down(xy[2 * u + 1]), radius = sizes[u] * unit;
    if (radius < 1.2) {
      pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
    } else {
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fill();
    }
  }
  pen.globalAlpha = 1;
  const sites = openSites(scene.frames[index]).map((site) => ({ ...site, x: across(site.at[0]), y: down(site.at[1]) }));
  drawSites(pen, sites, width);
}

function drawSites(pen, sites, width) {
  const full = Math.min(10, 110 / Math.sqrt(sites.length));
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineJoin: "round", font: "bold 11px system-ui, sans-serif" });
  for (const site of sites) {
    const radius = scene.isFractional ? 2 + full * Math.sqrt(site.level) : full;
    pen.beginPath();
    if (site.number > 0) pen.arc(site.x, site.y, radius, 0, 2 * Math.PI);
    else pen.rect(site.x - 0.8 * radius, site.y - 0.8 * radius, 1.6 * radius, 1.6 * radius);
    Object.assign(pen, { fillStyle: site.colour, strokeStyle: "#22303c", lineWidth: 1.3 });
    pen.fill();
    pen.stroke();
    pen.fillStyle = "#fff";
    if (full > 8) pen.fillText(badge(site), site.x, site.y + 0.5);
  }

  // Newest first, each above or below its site, and only where it covers no other site or name.
  Object.assign(pen, { font: "12px system-ui, sans-serif", fillStyle: "#22303c", strokeStyle: "#fff", lineWidth: 3 });
  const taken = sites.map(({ x, y }) => ({ x, y, half: full }));
  for (const site of sites.length <= MOST_NAMES ? sites.toReversed() : sites.slice(scene.isOrdered ? -1 : sites.length)) {
    const name = site.name.slice(0, 30), half = pen.measureText(name).width / 2;
    const x = site.x < 0 || site.x > width ? site.x : Math.max(half + 2, Math.min(width - half - 2, site.x));
    const isFree = (y) => taken.every((other) => Math.abs(other.y - y) > 14 || Math.abs(other.x - x) > half + other.half);
    const y = [site.y - 19, site.y + 20].find(isFree);
    if (y === undefined) continue;
    taken.push({ x, y, half });
    pen.strokeText(name, x, y);
    pen.fillText(name, x, y);
  }
}

function show() {
  const index = $("k").valueAsNumber - scene.frames[0].k, frame = scene.frames[index];
  $("k-value").textContent = frame.k;
  $("figures").replaceChildren(...frame.figures.map(([name, value]) => {
    const card = element("div", "");
    card.append(element("dt", name), element("dd", value));
    return card;
  }));
  $("loads").replaceChildren(...openSites(frame).map((site) => {
    const item = element("li", ""), mark = element("span", badge(site), site.number > 0 ? "badge" : "badge existing");
    mark.style.background = site.colour;
    item.append(mark, element("span", site.name, "name"), element("span", `${(100 * site.level).toFixed(1)}%`));
    return item;
  }));
  if (scene.frames.length > 1) [...$("steps").tBodies[0].rows].forEach((row, place) => row.classList.toggle("current", place === index));
  $("zoom").textContent = box === scene.view ? "Some remote places lie outside this view. Show all." : "Back to the main area.";
  drawMap(index);
}

$("caption").textContent = [
  scene.isMap ? "" : "The input has no coordinates, so this is a sketch drawn from the distances, not a map.",
  scene.isFractional
    ? "Grey dots are customers. A site is drawn larger the more it is open."
    : "Each dot is a customer, sized by demand and coloured like the site that serves it.",
  scene.existing ? "Squares are existing sites." : "",
  sizes.length < scene.customers ? `A random ${sizes.length.toLocaleString("en")} customers are shown.` : "",
].join(" ");
$("loads-title").textContent = scene.isFractional ? "How far each site is open" : "Share of the demand at each site";
$("zoom").hidden = String(scene.view) === String(scene.whole);
$("zoom").onclick = () => {
  box = box === scene.view ? scene.whole : scene.view;
  show();
};
$("controls").hidden = scene.frames.length === 1;
Object.assign($("k"), { min: scene.frames[0].k, max: scene.frames.at(-1).k, value: scene.frames.at(-1).k, oninput: show });
addEventListener("resize", show);
show();
