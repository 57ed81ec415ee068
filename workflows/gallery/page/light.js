// A material under a point light: GGX highlights, and shadows from the height. It needs no graphics card.
"use strict";

const AMBIENT = 0.12;
const LIGHT_HEIGHT = 0.3; // of the shorter side of what is in sight
const SHADOW_STEPS = 8;
const TO_LINEAR = Float32Array.from({ length: 256 }, (_, value) =>
  value <= 10 ? value / 3294.6 : ((value / 255 + 0.055) / 1.055) ** 2.4,
);
const LEVELS = 4095;
const TO_SRGB = Uint8Array.from({ length: LEVELS + 1 }, (_, at) =>
  Math.round(at <= 12 ? (3294.6 * at) / LEVELS : 255 * (1.055 * (at / LEVELS) ** (1 / 2.4) - 0.055)),
);

/**
 * Lights `colour` in place. The three ImageData are surface.py's pictures, as they lie on the screen.
 * `light` is [x, y, z] and `depth` the height's range, both in their pixels.
 */
function shade([colour, { data: normals }, { data: surface }], [lightX, lightY, lightZ], depth) {
  const { data, width, height } = colour;
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const at = 4 * (y * width + x);
      if (!data[at + 3]) continue;
      const across = lightX - x;
      const down = lightY - y;
      const far = Math.sqrt(across * across + down * down + lightZ * lightZ);
      const nx = normals[at] - 127.5;
      const ny = 127.5 - normals[at + 1];
      const nz = Math.max(normals[at + 2] - 127.5, 1);
      const length = Math.sqrt(nx * nx + ny * ny + nz * nz);
      const toLight = (nx * across + ny * down + nz * lightZ) / (length * far);
      let direct = 0;
      let highlight = 0;
      if (toLight > 0) {
        const open = depth ? openness(surface, width, height, x, y, across / lightZ, down / lightZ, depth) : 1;
        const toEye = nz / length;
        const toHalf = (toLight + toEye) / Math.sqrt(2 + (2 * lightZ) / far);
        const roughness = Math.max(surface[at + 1] / 255, 0.12);
        const alpha = roughness * roughness;
        const spread = alpha / (toHalf * toHalf * (alpha * alpha - 1) + 1);
        const visible = 0.5 / (2 * toLight * toEye * (1 - alpha) + (toLight + toEye) * alpha);
        direct = 1.3 * toLight * open;
        highlight = direct * spread * spread * visible;
      }
      const metal = surface[at + 2] / 255;
      const tinted = AMBIENT + direct * (1 - metal) + highlight * metal;
      const white = 0.04 * highlight * (1 - metal);
      for (let channel = at; channel < at + 3; channel++) {
        data[channel] = TO_SRGB[Math.round(LEVELS * Math.min(TO_LINEAR[data[channel]] * tinted + white, 1))];
      }
    }
  }
}

/** How much light passes the relief, from 0 to 1. The ray goes `across` and `down` for each pixel that it rises. */
function openness(surface, width, height, x, y, across, down, depth) {
  const own = surface[4 * (y * width + x)];
  let most = 0;
  for (let step = 1; step <= SHADOW_STEPS; step++) {
    const rise = ((255 - own) * step * step) / (SHADOW_STEPS * SHADOW_STEPS);
    const column = Math.round(x + (across * rise * depth) / 255);
    const row = Math.round(y + (down * rise * depth) / 255);
    if (column < 0 || column >= width || row < 0 || row >= height) break;
    most = Math.max(most, surface[4 * (row * width + column)] - own - rise);
  }
  return 1 - clamp((most - 4) / 24, 0, 1); // JPEG alone makes a few levels of relief
}
