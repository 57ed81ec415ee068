// The decoded tiles that the viewer holds: those on the screen, and a bounded number of recent ones.
"use strict";

const SPARE_TILES = 64; // 1 MB each
const MOST_LOADING = 8; // so that a quick pan leaves no queue of tiles that have passed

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
    return tile.isReady ? tile.image : null;
  }

  /** As `peek`, and starts to load a tile that is not held. A missing file is asked for once. */
  get(url) {
    if (!this.held.has(url) && this.loading < MOST_LOADING) {
      const tile = { image: new Image(), isReady: false };
      const settle = (isReady) => () => {
        tile.isReady = isReady;
        this.loading--;
        this.onLoad();
      };
      Object.assign(tile.image, { onload: settle(true), onerror: settle(false), src: url });
      this.held.set(url, tile);
      this.loading++;
    }
    return this.peek(url);
  }

  endFrame() {
    for (const url of this.held.keys()) {
      if (this.held.size <= this.inUse.size + SPARE_TILES) break;
      this.held.delete(url);
    }
    this.inUse.clear();
  }
}
