// A canvas that pans and zooms over a picture, drawing only the tiles in sight, from the level that suits the zoom.
"use strict";

const MOST_ZOOM = 32;
const MARGIN = 24;
const RING = 64; // its radius, in pixels of the picture
const LIT_PIXELS = { moving: 200_000, still: 2_500_000 };

class Stage {
  /** `onDraw` is given the number of tiles in sight that could not be loaded. */
  constructor(canvas, onChange = () => {}, onDraw = () => {}) {
    Object.assign(this, { canvas, onChange, onDraw, grid: [[null]], hasKey: false, ring: null, light: [0, 0] });
    Object.assign(this, { zoom: 1, x: 0, y: 0, isFitted: true }); // x and y: the picture's pixel at the centre
    this.tiles = new Tiles(() => this.redraw());
    new ResizeObserver(() => (this.isFitted ? this.fit() : this.moved())).observe(canvas);
  }

  /** Rows of layers of one size. Pictures of the same size keep the place, so that they can be compared there. */
  show(grid) {
    const [before, hadCells] = [this.layer, this.grid.flat().length];
    this.grid = grid;
    const { layer } = this;
    if (!layer || String(layer.size) !== String(before?.size) || this.isFitted) return this.fit();
    if (grid.flat().length > hadCells) {
      if (grid[0].length > 1) this.x = layer.size[0]; // where they meet
      if (grid.length > 1) this.y = layer.size[1];
    }
    this.moved();
  }

  get layer() {
    return this.grid[0][0];
  }

  get isLit() {
    return this.layer?.name === LIT;
  }

  get extent() {
    return this.layer ? [this.layer.size[0] * this.grid[0].length, this.layer.size[1] * this.grid.length] : [1, 1];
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

  goTo(x, y, zoom) {
    Object.assign(this, { x, y });
    this.zoomTo(zoom);
  }

  pan(across, down) {
    this.x += across / this.zoom;
    this.y += down / this.zoom;
    this.moved();
  }

  moved(isFitted = false) {
    const [width, height] = this.extent;
    Object.assign(this, { isFitted, x: clamp(this.x, 0, width), y: clamp(this.y, 0, height) });
    this.canvas.classList.toggle("zoomed", this.zoom > this.fittingZoom);
    this.redraw();
    this.onChange();
  }

  /** Lighting is slow, so it is coarse until nothing has changed for a moment. */
  redraw() {
    clearTimeout(this.refining);
    this.refining = null;
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.draw(LIT_PIXELS.moving);
      if (!this.isLit) return;
      this.refining = setTimeout(() => {
        this.refining = null;
        this.draw(LIT_PIXELS.still);
      }, 150);
    });
  }

  draw(litPixels) {
    const { canvas, layer } = this;
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    if (!layer || !canvas.width || !canvas.height) return this.onDraw(0);
    const context = canvas.getContext("2d");
    const scale = this.zoom * devicePixelRatio;
    const onScreen = (...edges) => this.boxOn(canvas, scale, edges);
    const pieces = [...this.piecesInSight(scale)];
    if (layer.isClear) drawChequer(context, onScreen(0, 0, ...this.extent));
    if (this.isLit) context.drawImage(this.lit(pieces, scale, litPixels), 0, 0, canvas.width, canvas.height);
    else this.paint(context, scale, pieces, 0);
    const failed = pieces.filter((piece) => piece.hasFailed);
    for (const { edges } of failed) drawCross(context, onScreen(...edges));
    if (this.hasKey) drawSourceKey(context, onScreen(0, 0, ...layer.size));
    if (this.ring) drawRing(context, onScreen(...this.ring, ...this.ring), Math.max(RING * scale, RING / 4));
    this.tiles.endFrame();
    this.onDraw(failed.length);
  }

  /** Edges fall on whole screen pixels: a hairline between two tiles would look like a seam in the texture. */
  boxOn(canvas, scale, [left, top, right, bottom]) {
    const [x0, x1] = [left, right].map((x) => Math.round(canvas.width / 2 + (x - this.x) * scale));
    const [y0, y1] = [top, bottom].map((y) => Math.round(canvas.height / 2 + (y - this.y) * scale));
    return [x0, y0, Math.max(x1 - x0, 1), Math.max(y1 - y0, 1)];
  }

  paint(context, scale, pieces, plane) {
    context.imageSmoothingEnabled = this.zoom < 2 || this.isLit || this.layer.keptSide < this.layer.side;
    for (const { tile, part, edges } of pieces) {
      if (tile) context.drawImage(tile.images[plane], ...part, ...this.boxOn(context.canvas, scale, edges));
    }
  }

  /** What is in sight, lit, on a canvas of at most this many pixels. */
  lit(pieces, scale, pixels) {
    const share = Math.min(1, Math.sqrt(pixels / (this.canvas.width * this.canvas.height)));
    const [width, height] = [this.canvas.width, this.canvas.height].map((length) => Math.ceil(length * share));
    this.scratch = Object.assign(this.scratch ?? make("canvas"), { width, height });
    const context = this.scratch.getContext("2d", { willReadFrequently: true });
    const planes = [0, 1, 2].map((plane) => {
      context.clearRect(0, 0, width, height);
      this.paint(context, scale * share, pieces, plane);
      return context.getImageData(0, 0, width, height);
    });
    const side = Math.min(width, height, Math.max(...this.extent) * scale * share);
    const depth = (pieces.find((piece) => piece.tile)?.tile.depth ?? 0) * scale * share;
    shade(planes, [this.light[0] * width, this.light[1] * height, LIGHT_HEIGHT * side], depth);
    context.putImageData(planes[0], 0, 0);
    return this.scratch;
  }

  /** Each tile's rectangle that is in sight: its `edges` in the whole, and what `sourceOf` says. */
  *piecesInSight(scale) {
    const { canvas, grid } = this;
    const { size, finest, levels } = this.layer;
    const level = clamp(Math.floor(0.3 - Math.log2(scale)), finest, Math.max(finest, levels - 1));
    const span = CONTENTS.tile * 2 ** level;
    for (const [top, bottom, row] of spans(this.y, canvas.height / scale, size[1], grid.length, span)) {
      for (const [left, right, column] of spans(this.x, canvas.width / scale, size[0], grid[0].length, span)) {
        const [layer, across, down] = [grid[row][column], column * size[0], row * size[1]];
        const edges = [left + across, top + down, right + across, bottom + down];
        if (layer) yield { edges, ...this.sourceOf(layer, level, left, top, right - left, bottom - top) };
      }
    }
  }

  /** A rectangle's `tile` and its `part` of that: the right tile, or until that has loaded, a coarser one. */
  sourceOf(layer, wanted, left, top, width, height) {
    const { tiles } = this;
    const urlAt = (level) => {
      const span = CONTENTS.tile * 2 ** level;
      return layer.url(level < layer.levels ? `${level}-${Math.floor(top / span)}-${Math.floor(left / span)}` : "whole");
    };
    const whole = tiles.get(layer.url("whole"));
    const hasFailed = tiles.hasFailed(urlAt(wanted));
    for (let level = wanted; level < layer.levels; level++) {
      const span = CONTENTS.tile * 2 ** level;
      const tile = level === wanted ? tiles.get(urlAt(level)) : tiles.peek(urlAt(level));
      const part = [left % span, top % span, width, height].map((length) => length / 2 ** level);
      if (tile) return { tile, part, hasFailed };
    }
    if (!whole) return { hasFailed };
    const [across, down] = [whole.images[0].width / layer.size[0], whole.images[0].height / layer.size[1]];
    return { tile: whole, part: [left * across, top * down, width * across, height * down], hasFailed };
  }
}

/** Along one axis, each tile in sight as [start, end, number of its picture]. */
function* spans(centre, visible, length, count, span) {
  for (let index = 0; index < count; index++) {
    const [from, to] = [-1, 1].map((sign) => centre + (sign * visible) / 2 - index * length);
    for (let start = Math.max(0, Math.floor(from / span)) * span; start < Math.min(length, to); start += span) {
      yield [start, Math.min(start + span, length), index];
    }
  }
}

/** Marks a tile that is missing, since the blur in its place would pass for the texture's own. */
function drawCross(context, [x, y, width, height]) {
  const path = new Path2D(`M${x} ${y}l${width} ${height}m0 ${-height}l${-width} ${height}`);
  path.rect(x, y, width, height);
  Object.assign(context, { strokeStyle: "#ff8b7d", lineWidth: 2 * devicePixelRatio }).stroke(path);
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
