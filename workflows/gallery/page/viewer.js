// One item, filling the window, with its exemplar at the same zoom.
"use strict";

const SMALLEST_EXEMPLAR = 96; // below this, the same zoom would show nothing of it
const viewer = { item: null, map: "", isTiled: false, showsSources: false };
const exemplarStage = new Stage(byId("exemplar"));
const stage = new Stage(byId("stage"), followZoom);
stage.followPointer({ zooms: true });
exemplarStage.followPointer({ zooms: false });

function openViewer(item) {
  if (!byId("viewer").open) {
    Object.assign(viewer, { map: view.map, showsSources: view.map === SOURCES, isTiled: view.crop === "tiled" });
    if (view.item !== item.key) addToHistory(item);
    stage.isFitted = true;
    byId("viewer").showModal();
  }
  viewer.item = item;
  stage.ring = null;
  view.item = item.key;
  writeAddress();
  byId("viewer-title").textContent = item.texture.name;
  byId("position").textContent = `${number(gallery.order.indexOf(item) + 1)} of ${number(gallery.order.length)}`;
  fill(byId("facts"), factsElements(item));
  fill(byId("fault"), faultElements(item));
  byId("fault").className = item.picture ? "over" : "";
  updateViewer();
}

const mapsOf = (item) => (item.picture?.layers ?? []).map((layer) => layer.name).filter((name) => name !== SOURCES);

function updateViewer(changes = {}) {
  const { item, map, isTiled, showsSources } = Object.assign(viewer, changes);
  const hasSources = showsSources && hasLayer(item.picture, SOURCES);
  const mapName = mapsOf(item).includes(map) ? map : mapsOf(item)[0];
  const layer = item.picture ? new Layer(item.picture, hasSources ? SOURCES : mapName) : null;
  const choices = mapsOf(item).map((name) => [name, name]);
  fillChoices(byId("maps"), choices.length > 1 ? choices : [], hasSources ? "" : mapName, showMap);
  Object.assign(byId("tiled"), { ariaPressed: String(isTiled) });
  Object.assign(byId("sources"), { ariaPressed: String(showsSources) });
  byId("viewer").classList.toggle("pictureless", !layer);
  byId("reference").hidden = !item.texture.picture;
  exemplarStage.hasKey = hasSources && !drawsOnVariants(item);
  exemplarStage.show(item.texture.picture ? new Layer(item.texture.picture, mapName) : null);
  stage.show(layer, isTiled ? 2 : 1);
  const hints = layer && [
    showsSources && sourceHint(item),
    layer.note && `${layer.name}: ${layer.note}.`,
    isTiled && !item.wrap && "This output was made without wrap, so its edges do not meet.",
    detailHint(layer),
  ];
  fill(
    byId("hint"),
    (hints || []).filter(Boolean).map((hint) => make("span", {}, hint)),
  );
}

function followZoom() {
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

const showMap = (map) => updateViewer({ map, showsSources: false });

/** Brings one pixel of one map to the centre, at full size or more, and draws a ring around it. */
function showPlace({ x, y, map }) {
  showMap(map);
  Object.assign(stage, { x, y, zoom: Math.max(1, stage.fittingZoom), ring: [x, y] });
  stage.moved();
}

function showNextMap() {
  const maps = mapsOf(viewer.item);
  showMap(maps[(Math.max(0, maps.indexOf(viewer.map)) + 1) % maps.length]);
}

function stepViewer(step) {
  const item = gallery.order[gallery.order.indexOf(viewer.item) + step];
  if (item) openViewer(item);
}

byId("close").onclick = () => byId("viewer").close();
byId("previous").onclick = () => stepViewer(-1);
byId("next").onclick = () => stepViewer(1);
byId("tiled").onclick = () => updateViewer({ isTiled: !viewer.isTiled });
byId("sources").onclick = () => updateViewer({ showsSources: !viewer.showsSources });
byId("zoom-in").onclick = () => stage.zoomTo(2 ** (Math.floor(Math.log2(stage.zoom) + 0.01) + 1));
byId("zoom-out").onclick = () => stage.zoomTo(2 ** (Math.ceil(Math.log2(stage.zoom) - 0.01) - 1));
byId("zoom").onclick = () => stage.zoomTo(1);
byId("fit").onclick = () => stage.fit();
byId("viewer").onclose = () => {
  if (byId("viewer").open) return; // the event comes late, and another item may be open by then
  view.item = "";
  reveal(viewer.item);
};
