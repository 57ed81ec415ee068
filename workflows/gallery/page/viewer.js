// One item, filling the window, with its exemplar at the same zoom.
"use strict";

const SMALLEST_EXEMPLAR = 96; // below this, the same zoom would show nothing of it
const viewer = { item: null };
const exemplarStage = new Stage(byId("exemplar"));
const stage = new Stage(byId("stage"), followStage, (count) => (byId("retry").hidden = !count));
followPointer(stage, { zooms: true, onLight: moveLight });
followPointer(exemplarStage, { zooms: false });

/** From the sheet, it starts with the sheet's map and tiling. */
function openViewer(item, changes = {}) {
  if (!viewer.item) {
    beginStep("viewer");
    Object.assign(view, { show: view.map === SOURCES ? "" : view.map, sources: view.map === SOURCES });
    view.tiled = view.crop === "tiled";
    stage.isFitted = true;
  }
  Object.assign(view, changes);
  showItem(item);
}

/** As the address has it. */
function restoreViewer(item) {
  const { zoom, x, y } = view;
  stage.isFitted = true;
  showItem(item);
  if (zoom > 0) stage.goTo(x, y, zoom);
}

function showItem(item) {
  if (!byId("viewer").open) byId("viewer").showModal();
  [viewer.item, view.item, stage.ring] = [item, item.key, null];
  byId("viewer-title").textContent = item.texture.name;
  byId("position").textContent = `${number(gallery.order.indexOf(item) + 1)} of ${number(gallery.order.length)}`;
  Object.assign(byId("favourite"), { value: item.id, ariaPressed: String(isFavourite(item)) });
  byId("favourite").hidden = item.state !== "done";
  fill(byId("facts"), factsElements(item));
  fill(byId("guide"), guideElements(item));
  fill(byId("fault"), faultElements(item));
  byId("fault").className = item.picture ? "over" : "";
  byId("viewer").scrollTop = 0;
  updateViewer();
}

/** Returns the item that was open. */
function hideViewer() {
  const { item } = viewer;
  viewer.item = null;
  byId("viewer").close();
  Object.assign(view, NO_ITEM);
  return item;
}

function leaveViewer() {
  reveal(hideViewer());
  endViewerStep();
}

function updateViewer(changes = {}) {
  const { show, tiled, sources, lit } = Object.assign(view, changes);
  const { item } = viewer;
  const hasSources = sources && hasLayer(item.picture, SOURCES);
  const isLit = lit && hasLayer(item.picture, LIT);
  const mapName = findLayer(item.picture, show)?.name ?? mapsOf(item)[0] ?? "";
  const layerOf = (each) => each?.picture && new Layer(each.picture, isLit ? LIT : hasSources ? SOURCES : mapName);
  const arrangement = tiled ? arrangementOf(item) : [[item]];
  const layer = layerOf(item);
  const choices = mapsOf(item).map((name) => [name, name]);
  fillChoices(byId("maps"), choices.length > 1 ? choices : [], hasSources || isLit ? "" : mapName, showMap);
  Object.assign(byId("tiled"), { ariaPressed: String(tiled), textContent: tilingName(item) });
  Object.assign(byId("sources"), { ariaPressed: String(sources) });
  Object.assign(byId("lit"), { ariaPressed: String(isLit), hidden: !hasLayer(item.picture, LIT) });
  byId("light").hidden = !isLit;
  byId("viewer").classList.toggle("pictureless", !layer);
  byId("reference").hidden = !item.texture.picture;
  exemplarStage.hasKey = hasSources && !drawsOnVariants(item);
  exemplarStage.show([[item.texture.picture && new Layer(item.texture.picture, isLit ? "" : mapName)]]);
  moveLight(view.lightX, view.lightY);
  stage.show(arrangement.map((row) => row.map(layerOf)));
  const hints = layer && [
    sources && sourceHint(item),
    show && !isLit && !findLayer(item.picture, show) && `No ${show} map: this is ${mapName}.`,
    layer.note && `${layer.name}: ${layer.note}.`,
    tiled && tilingHint(item, arrangement),
    detailHint(layer),
  ];
  fill(
    byId("hint"),
    (hints || []).filter(Boolean).map((hint) => make("span", {}, hint)),
  );
}

function tilingName(item) {
  if (membersOf(item).length > 1) return "Mosaic";
  return `Tiled ${sizeText([item.wrap === "y" ? 1 : 2, item.wrap === "x" ? 1 : 2])}`;
}

/** Both run from 0 to 1 over the stage. */
function moveLight(across, down) {
  stage.light = [view.lightX, view.lightY] = [across, down].map((share) => Number(clamp(share, 0, 1).toFixed(3)));
  Object.assign(byId("light").style, { left: `${100 * view.lightX}%`, top: `${100 * view.lightY}%` });
  stage.redraw();
  writeAddress();
}

function followStage() {
  if (!viewer.item) return;
  const [zoom, x, y] = stage.isFitted ? [0, 0, 0] : [Number(stage.zoom.toPrecision(4)), stage.x, stage.y];
  Object.assign(view, { zoom, x: Math.round(x), y: Math.round(y) });
  writeAddress();
  byId("zoom").textContent = percent(stage.zoom);
  const { layer, canvas } = exemplarStage;
  if (!layer) return;
  const isSame = stage.layer && !exemplarStage.hasKey && layer.side * stage.zoom >= SMALLEST_EXEMPLAR;
  exemplarStage.zoom = isSame ? stage.zoom : canvas.clientWidth / layer.side;
  exemplarStage.moved();
  const manner = exemplarStage.hasKey
    ? "in the source map's colours"
    : isSame
      ? "at the same zoom"
      : `at ${percent(exemplarStage.zoom)}`;
  byId("exemplar-caption").textContent = `Exemplar, ${sizeText(layer.size)}, ${manner}`;
}

const showMap = (show) => updateViewer({ show, sources: false, lit: false });

/** Brings the worst fault to the centre, in its map, at full size or more, and draws a ring around it. */
function showFault() {
  const { faultAt, picture } = viewer.item;
  if (!faultAt || !picture) return;
  const { x, y, map } = faultAt;
  showMap(map);
  stage.ring = [x, y];
  stage.goTo(x, y, Math.max(1, stage.fittingZoom));
}

function showNextMap() {
  const maps = mapsOf(viewer.item);
  const shown = findLayer(viewer.item.picture, view.show)?.name;
  showMap(maps[(Math.max(0, maps.indexOf(shown)) + 1) % maps.length] ?? "");
}

function stepViewer(step) {
  const item = gallery.order[gallery.order.indexOf(viewer.item) + step];
  if (item) showItem(item);
}

byId("close").onclick = leaveViewer;
byId("previous").onclick = () => stepViewer(-1);
byId("next").onclick = () => stepViewer(1);
byId("favourite").onclick = () => toggleFavourite(viewer.item);
byId("tiled").onclick = () => updateViewer({ tiled: !view.tiled });
byId("sources").onclick = () => updateViewer({ sources: !view.sources, lit: false });
byId("lit").onclick = () => updateViewer({ lit: !view.lit, sources: false });
byId("retry").onclick = () => stage.tiles.retry();
byId("zoom-in").onclick = () => stage.zoomTo(2 ** (Math.floor(Math.log2(stage.zoom) + 0.01) + 1));
byId("zoom-out").onclick = () => stage.zoomTo(2 ** (Math.ceil(Math.log2(stage.zoom) - 0.01) - 1));
byId("zoom").onclick = () => stage.zoomTo(1);
byId("fit").onclick = () => stage.fit();
byId("light").onpointerdown = (event) => byId("light").setPointerCapture(event.pointerId);
byId("light").onpointermove = (event) =>
  byId("light").hasPointerCapture(event.pointerId) && moveLight(...shareOf(stage.canvas, event));
// The browser closes it too, for a phone's Back. That event comes late, and another item may be open by then.
byId("viewer").onclose = () => viewer.item && !byId("viewer").open && leaveViewer();
