// The mouse and fingers on a stage.
"use strict";

/** Where an event is over an element, from 0 to 1 across and down. */
function shareOf(element, { clientX, clientY }) {
  const { left, top, width, height } = element.getBoundingClientRect();
  return [(clientX - left) / width, (clientY - top) / height];
}

/**
 * Dragging pans, or moves the light if all is in sight. The wheel and two fingers zoom.
 * A double click goes between fitted and full size.
 */
function followPointer(stage, { zooms, onLight }) {
  const { canvas } = stage;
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
    if (stage.isFitted && pointers.size === 1) {
      if (stage.isLit) return onLight(...shareOf(canvas, event));
      if (event.pointerType === "touch") return; // it may be the start of a scroll
    }
    const spreadBefore = zooms && pointers.size === 2 && spread();
    pointers.set(event.pointerId, now);
    if (spreadBefore) stage.zoomTo((stage.zoom * spread()) / spreadBefore, ...now);
    stage.pan((before[0] - now[0]) / pointers.size, (before[1] - now[1]) / pointers.size);
  };
  if (!zooms) return;
  canvas.ondblclick = (event) =>
    stage.isFitted ? stage.zoomTo(stage.zoom < 1 ? 1 : 2 * stage.zoom, ...offset(event)) : stage.fit();
  const onWheel = (event) => {
    const { scrollHeight, clientHeight } = canvas.closest("dialog");
    if (scrollHeight > clientHeight && !event.ctrlKey) return; // in a narrow window, the details lie below
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 5 : 1); // a touchpad's pinch holds Ctrl
    stage.zoomTo(stage.zoom * 2 ** (-clamp(pixels, -200, 200) / 300), ...offset(event));
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
}
