// What part of the map is in view, and how mouse, touch and keyboard move it.
const MARGIN = 32; // pixels around a box that is fitted
const WIDEST = 0.6, NEAREST = 20000; // limits on the scale, as multiples of that which shows all places
const STEP = 1.6, PAN = 80; // of a key or button: a factor, and pixels

class Camera {
  constructor(canvas, first, whole, onMove) {
    Object.assign(this, { canvas, whole, onMove });
    this.fit(first);
    this.listen(first);
  }

  get width() { return this.canvas.clientWidth; }
  get height() { return this.canvas.clientHeight; }

  // A copy that does not move, with the pixel of a point as (left + x * scale, top − y * scale).
  still() {
    const { width, height, scale } = this;
    return { width, height, scale, left: width / 2 - this.x * scale, top: height / 2 + this.y * scale };
  }

  scaleFor([[left, bottom], [right, top]]) {
    const room = (pixels) => Math.max(1, pixels - 2 * MARGIN);
    return Math.min(room(this.width) / (right - left), room(this.height) / (top - bottom));
  }

  fit(box) {
    const [[left, bottom], [right, top]] = box;
    Object.assign(this, { x: (left + right) / 2, y: (bottom + top) / 2, scale: this.scaleFor(box), fitted: box });
  }

  // Zoom by a factor around a pixel that stays where it is, and then drag the map by so many pixels.
  move(across, down, factor = 1, [px, py] = [this.width / 2, this.height / 2]) {
    const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
    const [[left, bottom], [right, top]] = this.whole, all = this.scaleFor(this.whole);
    const scale = clamp(this.scale * factor, WIDEST * all, Math.max(NEAREST * all, this.scale));
    const shift = 1 / this.scale - 1 / scale;
    this.x = clamp(this.x + (px - this.width / 2) * shift - across / scale, left, right);
    this.y = clamp(this.y - (py - this.height / 2) * shift + down / scale, bottom, top);
    Object.assign(this, { scale, fitted: null });
    this.onMove();
  }

  show(box) {
    this.fit(box);
    this.onMove();
  }

  // Centre a point, from near enough to see around it.
  visit(x, y, scale) {
    Object.assign(this, { x, y });
    this.move(0, 0, Math.max(1, scale / this.scale));
  }

  listen(first) {
    const { canvas } = this, fingers = new Map(), pixel = (event) => [event.offsetX, event.offsetY];
    const grip = () => {
      const [a, b = a] = fingers.values();
      return { x: (a[0] + b[0]) / 2, y: (a[1] + b[1]) / 2, span: Math.hypot(a[0] - b[0], a[1] - b[1]) };
    };
    canvas.onpointerdown = (event) => {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      fingers.set(event.pointerId, pixel(event));
    };
    canvas.onpointermove = (event) => {
      if (!fingers.has(event.pointerId)) return;
      const before = grip();
      fingers.set(event.pointerId, pixel(event));
      const { x, y, span } = grip();
      this.move(x - before.x, y - before.y, span && before.span ? span / before.span : 1, [before.x, before.y]);
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => fingers.delete(event.pointerId);
    canvas.ondblclick = (event) => this.move(0, 0, event.shiftKey ? 1 / 2 : 2, pixel(event));
    canvas.addEventListener("wheel", (event) => {
      // With everything in view, the wheel goes on down the page. A pinch on a touchpad comes with the control key.
      if (event.deltaY > 0 && !event.ctrlKey && this.scale <= this.scaleFor(first)) return;
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 40 : event.ctrlKey ? 4 : 1);
      this.move(0, 0, STEP ** Math.max(-1, Math.min(1, -pixels / 150)), pixel(event));
    }, { passive: false });
    const keys = {
      ArrowLeft: [PAN, 0], ArrowRight: [-PAN, 0], ArrowUp: [0, PAN], ArrowDown: [0, -PAN],
      "+": [0, 0, STEP], "=": [0, 0, STEP], "-": [0, 0, 1 / STEP],
    };
    canvas.onkeydown = (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey || !(event.key in keys || event.key === "Home")) return;
      event.preventDefault();
      if (event.key === "Home") this.show(first);
      else this.move(...keys[event.key]);
    };
  }
}
