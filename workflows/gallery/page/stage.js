// A canvas that pans and zooms over one layer, drawing only the tiles in sight, from the level that suits the zoom.
"use strict";

const MOST_ZOOM = 32;
const MARGIN = 24;
const RING = 64; // its radius, in pixels of the picture

class Stage {
  constructor(canvas, onChange = () => {}) {
    Object.assign(this, { canvas, onChange, layer: null, copies: 1, hasKey: false, ring: null });
    Object.assign(this, { zoom: 1, x: 0, y: 0, isFitted: true }); // x and y: the picture's pixel at the centre
    this.tiles = new Tiles(() => this.redraw());
    new ResizeObserver(() => (this.isFitted ? this.fit() : this.moved())).observe(canvas);
  }

  /** A picture of the same size keeps the place, so that outputs and maps can be compared there. */
  show(layer, copies = 1) {
    const isAlike = layer && String(layer.size) === String(this.layer?.size);
    const hadCopies = this.copies;
    Object.assign(this, { layer, copies });
    if (!isAlike || this.isFitted) return this.fit();
    if (copies > hadCopies) [this.x, this.y] = layer.size; // where the four meet
    this.moved();
  }

  get extent() {
    return this.layer ? this.layer.size.map((length) => length * this.copies) : [1, 1];
  }

  get fittingZoom() {
    const [width, height] = this.extent;
    const room = (length) => Math.max(length - 2 * MARGIN, 1);
    const zoom = Math.min(room(this.canvas.clientWidth) / width, room(this.canvas.clientHeight) / height, 4);
    return zoom > 1 ? Math.floor(zoom) : zoom; // whole multiples keep pixels square
  }

  fit() {
    [this.x, this.y] = this.extent.map((length) => length / 2);
    this.zoom = this.fittingZoom;
    this.moved(true);
  }

  /** The point at this offset from the canvas's centre stays where it is. */
  zoomTo(zoom, across = 0, down = 0) {
    zoom = clamp(zoom, Math.min(this.fittingZoom / 2, 1), MOST_ZOOM);
    this.x += across / this.zoom - across / zoom;
    this.y += down / this.zoom - down / zoom;
    this.zoom = zoom;
    this.moved();
  }

  pan(across, down) {
    this.x += across / this.zoom;
    this.y += down / this.zoom;
    this.moved();
  }

  moved(isFitted = false) {
    const [width, height] = this.extent;
    Object.assign(this, { isFitted, x: clamp(this.x, 0, width), y: clamp(this.y, 0, height) });
    this.redraw();
    this.onChange();
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.draw();
      this.tiles.endFrame();
    });
  }

  draw() {
    const { canvas, layer } = this;
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    if (!layer || !canvas.width) return;
    const context = canvas.getContext("2d");
    const scale = this.zoom * devicePixelRatio;
    const [width, height] = layer.size;
    // Edges fall on whole screen pixels: a hairline between two tiles would look like a seam in the texture.
    const toScreen = (left, top, right, bottom) => {
      const [x0, x1] = [left, right].map((x) => Math.round(canvas.width / 2 + (x - this.x) * scale));
      const [y0, y1] = [top, bottom].map((y) => Math.round(canvas.height / 2 + (y - this.y) * scale));
      return [x0, y0, Math.max(x1 - x0, 1), Math.max(y1 - y0, 1)];
    };
    if (layer.type === "webp") drawChequer(context, toScreen(0, 0, ...this.extent));
    const level = clamp(Math.floor(0.3 - Math.log2(scale)), layer.finest, Math.max(layer.finest, layer.levels - 1));
    const span = CONTENTS.tile * 2 ** level;
    context.imageSmoothingEnabled = this.zoom < 2 || layer.keptSide < layer.side;
    for (const [top, bottom, down] of this.pieces(this.y, canvas.height / scale, height, span)) {
      for (const [left, right, across] of this.pieces(this.x, canvas.width / scale, width, span)) {
        const source = this.sourceOf(level, left, top, right - left, bottom - top);
        if (source) context.drawImage(...source, ...toScreen(left + across, top + down, right + across, bottom + down));
      }
    }
    if (this.hasKey) drawSourceKey(context, toScreen(0, 0, width, height));
    if (this.ring) drawRing(context, toScreen(...this.ring, ...this.ring), Math.max(RING * scale, RING / 4));
  }

  /** Along one axis, each tile in sight as [start, end, offset of its copy]. */
  *pieces(centre, visible, length, span) {
    for (let offset = 0; offset < this.copies * length; offset += length) {
      const first = Math.max(0, Math.floor((centre - visible / 2 - offset) / span)) * span;
      for (let start = first; start < Math.min(length, centre + visible / 2 - offset); start += span) {
        yield [start, Math.min(start + span, length), offset];
      }
    }
  }

  /** [image, x, y, width, height] of a rectangle: from its tile, or until that has loaded, from a coarser one. */
  sourceOf(wanted, left, top, width, height) {
    const { layer, tiles } = this;
    const whole = tiles.get(layer.url("whole"));
    for (let level = wanted; level < layer.levels; level++) {
      const span = CONTENTS.tile * 2 ** level;
      const url = layer.url(`${level}-${Math.floor(top / span)}-${Math.floor(left / span)}`);
      const image = level === wanted ? tiles.get(url) : tiles.peek(url);
      if (image) return [image, ...[left % span, top % span, width, height].map((length) => length / 2 ** level)];
    }
    if (!whole) return null;
    const [across, down] = [whole.width / layer.size[0], whole.height / layer.size[1]];
    return [whole, left * across, top * down, width * across, height * down];
  }

  /** Dragging pans; the wheel and two fingers zoom; a double click goes between fitted and full size. */
  followPointer({ zooms }) {
    const { canvas } = this;
    const pointers = new Map();
    const offset = (event) => [event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2];
    const spread = () => {
      const [a, b] = pointers.values();
      return Math.max(1, Math.hypot(a[0] - b[0], a[1] - b[1]));
    };
    canvas.onpointerdown = (event) => {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, offset(event));
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
    canvas.onpointermove = (event) => {
      const [before, now] = [pointers.get(event.pointerId), offset(event)];
      if (!before) return;
      const spreadBefore = zooms && pointers.size === 2 && spread();
      pointers.set(event.pointerId, now);
      if (spreadBefore) this.zoomTo((this.zoom * spread()) / spreadBefore, ...now);
      this.pan((before[0] - now[0]) / pointers.size, (before[1] - now[1]) / pointers.size);
    };
    if (!zooms) return;
    canvas.ondblclick = (event) =>
      this.isFitted ? this.zoomTo(this.zoom < 1 ? 1 : 2 * this.zoom, ...offset(event)) : this.fit();
    const onWheel = (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 5 : 1); // a touchpad's pinch holds Ctrl
      this.zoomTo(this.zoom * 2 ** (-clamp(pixels, -200, 200) / 300), ...offset(event));
    };
    canvas.addEventListener("wheel", onWheel, { passive: false });
  }
}

function drawChequer(context, box) {
  const square = make("canvas", { width: 16, height: 16 });
  const pen = Object.assign(square.getContext("2d"), { fillStyle: "#555" });
  pen.fillRect(0, 0, 16, 16);
  pen.fillStyle = "#3c3c3c";
  for (const at of [0, 8]) pen.fillRect(at, at, 8, 8);
  context.fillStyle = context.createPattern(square, "repeat");
  context.fillRect(...box);
}

function drawRing(context, [x, y], radius) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(context, { strokeStyle: "#000", lineWidth: 4 * devicePixelRatio }).stroke();
  Object.assign(context, { strokeStyle: "#fff", lineWidth: 2 * devicePixelRatio }).stroke();
}

/** Tints the exemplar with the colours that the source map gives its pixels. */
function drawSourceKey(context, [x, y, width, height]) {
  context.fillStyle = "rgb(0 0 0 / 0.75)";
  context.fillRect(x, y, width, height);
  context.globalCompositeOperation = "lighter";
  context.globalAlpha = 0.85;
  for (const [right, bottom, end] of [
    [x + width, y, "#ff0040"],
    [x, y + height, "#00ff40"],
  ]) {
    context.fillStyle = context.createLinearGradient(x, y, right, bottom);
    context.fillStyle.addColorStop(0, "#000040");
    context.fillStyle.addColorStop(1, end);
    context.fillRect(x, y, width, height);
  }
}
