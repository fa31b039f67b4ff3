// The layers of the map. Each function paints one, for a view that `Camera.still` gave.
const STROKES = { borders: 0.9, outlines: 0.6, roads: 0.7 }; // widths in pixels
const CLEAR = 7000; // pixels of line that can be drawn in full ink; more are paler, to stay in the background
const OPACITY = 0.8, LARGEST_DOT = 7; // the latter is the radius of an average customer, in pixels
const MOST_NAMES = 30, MOST_NUMBERS = 150; // on the map; among more sites than these, only the newest is named, and none numbered
const CROWDED = 40; // pixels between sites, below which their marks shrink so as not to hide their customers

const TOWN_ROOM = 14000; // square pixels of the map for each place that is labelled

// Paper gets finer dots than most screens.
const density = () => Math.max(devicePixelRatio, document.body.classList.contains("printing") ? 2 : 0);

function sheet(view) {
  const canvas = document.createElement("canvas");
  Object.assign(canvas, { width: Math.ceil(view.width * density()) || 1, height: Math.ceil(view.height * density()) || 1 });
  const pen = canvas.getContext("2d");
  pen.scale(density(), density());
  return Object.assign(pen, { lineJoin: "round", lineCap: "round" });
}

// Returns the length in view. Leaves out steps of less than a pixel, and the middle of each run of points on one side of the view.
function trace(pen, { xy, sizes }, { left, top, scale, width, height }) {
  const zone = (x, y) => (x < -9 ? 1 : x > width + 9 ? 2 : 0) + (y < -9 ? 3 : y > height + 9 ? 6 : 0);
  const across = (point) => left + xy[2 * point] * scale, down = (point) => top - xy[2 * point + 1] * scale;
  let length = 0;
  pen.beginPath();
  for (let line = 0, start = 0; line < sizes.length; start += sizes[line++]) {
    let lastX = across(start), lastY = down(start);
    pen.moveTo(lastX, lastY);
    for (let point = start + 1, end = start + sizes[line] - 1; point <= end; point++) {
      const x = across(point), y = down(point), own = zone(x, y);
      const isHidden = own && own === zone(lastX, lastY) && (point === end || own === zone(across(point + 1), down(point + 1)));
      if (isHidden || (point < end && Math.abs(x - lastX) + Math.abs(y - lastY) < 1)) continue;
      if (!own) length += Math.min(width, Math.hypot(x - lastX, y - lastY));
      pen.lineTo((lastX = x), (lastY = y));
    }
  }
  return length;
}

function paintGround(view) {
  const pen = sheet(view), { land, shore, ...lines } = scene.ground, { inks } = scene;
  pen.fillStyle = inks.paper;
  pen.fillRect(0, 0, view.width, view.height);
  // Near at hand, the world's coasts yield to the extract's, which are truer. With none, a paler sea stays.
  const world = land ? Math.max(0, Math.min(1, 2 * Math.max(view.width, view.height) / view.scale / scene.coarse - 1)) : 0;
  const coast = (rings, strength, lineWidth) => {
    const own = sheet(view);
    own.fillStyle = inks.sea;
    own.fillRect(0, 0, view.width, view.height);
    trace(own, rings, view);
    Object.assign(own, { fillStyle: inks.paper, strokeStyle: inks.coast, lineWidth });
    own.fill();
    if (lineWidth) own.stroke();
    pen.globalAlpha = strength;
    pen.drawImage(own.canvas, 0, 0, own.canvas.width / density(), own.canvas.height / density());
  };
  if (shore && world < 1) coast(shore, 1, 0.8);
  if (land && (world || !shore)) coast(land, shore ? world : Math.max(world, 0.6), world ? 0.8 : 0);
  for (const [name, layer] of Object.entries(lines)) {
    const ink = Math.max(0.3, Math.min(0.9, Math.sqrt(CLEAR / trace(pen, layer, view))));
    Object.assign(pen, { strokeStyle: inks[name], lineWidth: STROKES[name], globalAlpha: name === "borders" ? world : ink });
    pen.stroke();
  }
  return pen.canvas;
}

const channels = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));

// Pixel by pixel, which is many times faster than a path for each dot. One smaller than a pixel tints it by its area.
function paintCustomers(view, siteOfGroup) {
  const pen = sheet(view), { width, height } = pen.canvas, image = pen.createImageData(width, height), { data } = image;
  const { xy, sizes, leaves } = scene.customers, { spacing, least, most } = scene.dots, zoom = Math.max(1, view.zoom);
  const average = Math.min(Math.max(spacing * view.scale, least * zoom ** 0.25), most * zoom ** 0.6, LARGEST_DOT);
  const [left, top, scale, unit] = [view.left, view.top, view.scale, average / 32].map((length) => length * density());
  const inks = [scene.inks.nobody, ...scene.palette].map(channels), { colours } = scene.sites;
  const tint = (at, ink, cover) => {
    const alpha = cover + (data[at + 3] / 255) * (1 - cover), share = cover / alpha;
    for (let channel = 0; channel < 3; channel++) data[at + channel] += (ink[channel] - data[at + channel]) * share;
    data[at + 3] = 255 * alpha;
  };
  for (let u = 0; u < sizes.length; u++) {
    const x = left + xy[2 * u] * scale, y = top - xy[2 * u + 1] * scale, radius = sizes[u] * unit;
    const reach = Math.max(radius, 0.6) + 0.5, strength = OPACITY * Math.min(1, (radius / 0.6) ** 2);
    if (x < -reach || y < -reach || x > width + reach || y > height + reach) continue;
    const site = siteOfGroup[leaves[u]], ink = inks[site ? 1 + colours[site - 1] : 0];
    for (let row = Math.max(0, Math.round(y - reach)); row < Math.min(height, y + reach - 0.5); row++) {
      for (let column = Math.max(0, Math.round(x - reach)); column < Math.min(width, x + reach - 0.5); column++) {
        const dx = column + 0.5 - x, dy = row + 0.5 - y, inside = reach - Math.sqrt(dx * dx + dy * dy);
        if (inside > 0) tint(4 * (row * width + column), ink, strength * Math.min(1, inside));
      }
    }
  }
  pen.putImageData(image, 0, 0);
  return pen.canvas;
}

// `sites` are those in view, each with its pixel. They get their `radius` here. Returns the boxes that are taken.
function paintSites(pen, sites, marks, view) {
  const fresh = sites.filter((site) => !site.isExisting).length;
  const isCrowded = fresh > 1 && fresh <= MOST_NUMBERS && spacing(sites.slice(-fresh)) < CROWDED;
  const full = Math.min(isCrowded ? 7 : 10, 110 / Math.sqrt(fresh)), square = Math.min(8, Math.max(24 / Math.sqrt(sites.length - fresh), sites.length > 3000 ? 0 : 1.6), full);
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", font: `bold ${Math.min(11, full + 2)}px system-ui, sans-serif` });
  for (const site of sites) {
    const { x, y } = site;
    const radius = (site.radius = site.isExisting ? square : scene.isFractional ? 2 + full * Math.sqrt(site.level) : full);
    if (radius < 1.5) {
      pen.fillStyle = site.isExisting ? scene.inks.text : site.colour;
      pen.fillRect(x - 0.5, y - 0.5, 1, 1);
      continue;
    }
    pen.beginPath();
    if (site.isExisting) pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
    else pen.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: site.colour, strokeStyle: "#fff", lineWidth: Math.min(3.6, radius / 3) });
    pen.stroke();
    pen.fill();
    Object.assign(pen, { fillStyle: "#fff", strokeStyle: scene.inks.text, lineWidth: Math.min(1.2, radius / 4) });
    pen.stroke();
    if (fresh <= MOST_NUMBERS && site.badge.length < 4) pen.fillText(site.badge, x, y + 0.5, 2 * radius - 3);
  }
  for (const mark of marks) paintMark(pen, mark, marks.length > MOST_NUMBERS ? 3 : Math.max(7, Math.min(full, 10)));
  for (const site of marks.length <= MOST_NAMES ? sites : []) { // a name has to clear the marks on its site too
    site.radius = Math.max(site.radius, ...marks.filter(({ x, y }) => x === site.x && y === site.y).map((mark) => mark.radius));
  }
  const fitting = isCrowded && scene.isOrdered ? undefined : [sites.length, fresh].find((number) => number <= MOST_NAMES - marks.length);
  const named = sites.slice(sites.length - (fitting ?? Number(scene.isOrdered && fresh > 0)));
  const others = marks.length > MOST_NAMES ? [] : marks.filter((mark, at) => ![...named, ...marks.slice(0, at)].some(({ name }) => name === mark.name));
  const taken = paintNames(pen, [...sites, ...marks], [...others, ...named], view);
  return paintTowns(pen, taken, view);
}

// A diamond for a site of the best choice, a plus for one to open, and a cross for one to drop or that is closed.
function paintMark(pen, mark, size) {
  const { x, y, role } = mark, r = (mark.radius = role === "closed site" ? 0.7 * size : 1.4 * size);
  const strokes = role === "best site" ? [[[-1, 0], [0, 1], [1, 0], [0, -1], [-1, 0]]]
    : role === "better site" ? [[[-1, 0], [1, 0]], [[0, -1], [0, 1]]] : [[[-0.8, -0.8], [0.8, 0.8]], [[-0.8, 0.8], [0.8, -0.8]]];
  pen.beginPath();
  for (const stroke of strokes) stroke.forEach(([dx, dy], at) => pen[at ? "lineTo" : "moveTo"](x + r * dx, y + r * dy));
  for (const [strokeStyle, lineWidth] of [["#fff", size / 2.2], [scene.inks[role], size / 4]]) {
    Object.assign(pen, { strokeStyle, lineWidth });
    pen.stroke();
  }
  if (role !== "closed site" || size < 7) return;
  Object.assign(pen, { font: "bold 11px system-ui, sans-serif", fillStyle: scene.inks[role], strokeStyle: "#fff", lineWidth: 3 });
  pen.strokeText(mark.k, x + 2.4 * r, y + r);
  pen.fillText(mark.k, x + 2.4 * r, y + r);
}

// The most important first, wherever there is room. So more of them appear as one zooms in.
function paintTowns(pen, taken, { left, top, scale, width, height }) {
  const { names, xy } = scene.towns;
  Object.assign(pen, { font: "italic 11px system-ui, sans-serif", fillStyle: scene.inks.towns, strokeStyle: "#ffffffdd", lineWidth: 2.5 });
  let room = (width * height) / TOWN_ROOM;
  for (let town = 0; town < names.length && room >= 1; town++) {
    const x = left + xy[2 * town] * scale, middle = top - xy[2 * town + 1] * scale;
    if (x < 0 || x > width || middle < 16 || middle > height - 26) continue;
    if (taken.some((other) => other.name === names[town] && Math.hypot(other.x - x, other.y - middle) < 30)) continue; // a site has its name
    const half = pen.measureText(names[town]).width / 2;
    const isFree = (y) => taken.every((other) => Math.abs(other.y - y) > 8 + other.tall || Math.abs(other.x - x) > half + other.half + 6);
    const y = [middle - 8, middle + 8, middle + 20].find(isFree);
    if (y === undefined || x < half || x > width - half) continue;
    taken.push({ x, y, half, tall: 10, town: names[town] });
    pen.strokeText(names[town], x, y);
    pen.fillText(names[town], x, y);
    room--;
  }
  return taken;
}

// The median of the pixels from each site to the next.
function spacing(sites) {
  const gaps = sites.map((a) => Math.min(...sites.map((b) => (a === b ? Infinity : Math.hypot(a.x - b.x, a.y - b.y)))));
  return gaps.sort((a, b) => a - b)[gaps.length >> 1];
}

// Newest first, each on a side of its site where it covers no other site or name. Returns the boxes that are taken.
function paintNames(pen, sites, named, { width, height }) {
  Object.assign(pen, { font: "12px system-ui, sans-serif", fillStyle: scene.inks.text, strokeStyle: "#fff", lineWidth: 3 });
  const taken = (named.length > 1 || sites.length <= MOST_NUMBERS ? sites : sites.filter((site) => site.radius > 3)).map(({ x, y, radius, name }) => ({ x, y, name, half: radius, tall: radius }));
  for (const site of named.slice().reverse()) {
    const name = site.name.slice(0, 30), half = pen.measureText(name).width / 2, gap = site.radius + 9;
    const inside = Math.max(half + 2, Math.min(width - half - 2, site.x)), beside = half + site.radius + 4;
    const isFree = ([x, y]) => x >= half && x <= width - half && y > 7 && y < height - 7
      && taken.every((other) => Math.abs(other.y - y) > 7 + other.tall || Math.abs(other.x - x) > half + other.half + 2);
    const spot = [[inside, site.y - gap], [inside, site.y + gap + 1], [site.x + beside, site.y], [site.x - beside, site.y]].find(isFree);
    if (!spot) continue;
    taken.push({ x: spot[0], y: spot[1], half, tall: 7 });
    pen.strokeText(name, ...spot);
    pen.fillText(name, ...spot);
  }
  return taken;
}
