// The decoded tiles that the viewer holds: those on the screen, and a bounded number of recent ones.
"use strict";

const SPARE_TILES = 64; // 1 MB each, or 3 MB if lit
const MOST_LOADING = 8; // so that a quick pan leaves no queue of tiles that have passed
const RETRY_DELAYS = [300, 1200];

function loaded(element, src) {
  return new Promise((resolve, reject) => Object.assign(element, { onload: () => resolve(element), onerror: reject, src }));
}

/** A tile's `images`: one, or from a lit tile's script three, with its `depth`. */
async function fetchTile(url) {
  if (!url.endsWith(".js")) return { images: [await loaded(new Image(), url)] };
  const script = make("script");
  const loading = loaded(script, url);
  document.head.append(script);
  const { depth, planes } = (await loading.finally(() => script.remove())).tile;
  return { depth, images: await Promise.all(planes.map((plane) => loaded(new Image(), plane))) };
}

class Tiles {
  constructor(onLoad) {
    this.onLoad = onLoad;
    this.held = new Map(); // by address, the least recently drawn first
    this.inUse = new Set();
    this.loading = 0;
  }

  /** The tile if it is loaded. */
  peek(url) {
    const tile = this.held.get(url);
    if (!tile) return null;
    this.held.delete(url);
    this.held.set(url, tile);
    this.inUse.add(url);
    return tile.images ? tile : null;
  }

  /** As `peek`, and starts to load a tile that is not held. */
  get(url) {
    if (!this.held.has(url) && this.loading < MOST_LOADING) this.held.set(url, this.load(url, {}));
    return this.peek(url);
  }

  load(url, tile, failures = 0) {
    const onFailure = () => {
      if (failures === RETRY_DELAYS.length) tile.hasFailed = true;
      else setTimeout(() => this.held.get(url) === tile && this.load(url, tile, failures + 1), RETRY_DELAYS[failures]);
    };
    this.loading++;
    fetchTile(url)
      .then((found) => Object.assign(tile, found), onFailure)
      .then(() => {
        this.loading--;
        this.onLoad();
      });
    return tile;
  }

  hasFailed(url) {
    return Boolean(this.held.get(url)?.hasFailed);
  }

  retry() {
    for (const [url, tile] of this.held) if (tile.hasFailed) this.held.delete(url);
    this.onLoad();
  }

  endFrame() {
    for (const url of this.held.keys()) {
      if (this.held.size <= this.inUse.size + SPARE_TILES) break;
      this.held.delete(url);
    }
    this.inUse.clear();
  }
}
