// Draws on canvases. A view is {x, y, scale}: outline point p is at pixel p * scale + (x, y).
// Leaflet's own polygons are an object for each region on each map, too slow for large maps.

const INK = "#111820";
const MARK_HEIGHT = 12;
const FEW_REGIONS = 400; // which always get borders, however uneven their sizes
const DIMMED = 0.1; // the opacity of the regions that are not lit
const NARROWEST_WITH_BORDERS = 9; // pixels; borders would swamp smaller regions

function dotRadius(outlines, view) {
  return Math.min(Math.max(0.3 * outlines.typicalSide * view.scale, 2), 7) / view.scale;
}

function clearedContext(canvas, view) {
  const ratio = window.devicePixelRatio || 1;
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = canvas.clientHeight * ratio;
  const context = canvas.getContext("2d");
  context.scale(ratio, ratio);
  context.transform(view.scale, 0, 0, view.scale, view.x, view.y);
  return context;
}

function paintRegions(canvas, view, outlines, layer, lit) {
  const context = clearedContext(canvas, view);
  const radius = dotRadius(outlines, view);
  const inView = [
    -view.x / view.scale - radius,
    -view.y / view.scale - radius,
    (canvas.clientWidth - view.x) / view.scale + radius,
    (canvas.clientHeight - view.y) / view.scale + radius,
  ];
  const rows = [...outlines.paths.keys()].filter((row) => outlines.meets(row, ...inView));
  // One colour at a time, since changing it costs more than filling a small region.
  rows.sort((first, second) => layer.colours[first] - layer.colours[second]);
  let colour = null;
  for (const row of rows) {
    if (layer.colours[row] !== colour) {
      colour = layer.colours[row];
      context.fillStyle = layer.legend[colour][1];
    }
    if (lit) context.globalAlpha = lit.has(row) ? 1 : DIMMED;
    context.fill(outlines.path(row, radius), "evenodd");
  }
  context.globalAlpha = 1;
  const pixelsWide = outlines.typicalSide * view.scale;
  if (pixelsWide > NARROWEST_WITH_BORDERS || outlines.count < FEW_REGIONS) {
    context.strokeStyle = "rgb(25 32 42 / 38%)";
    context.lineWidth = Math.min(Math.max(pixelsWide / 40, 0.35), 0.7) / view.scale;
    context.lineJoin = "bevel";
    for (const row of rows) context.stroke(outlines.path(row, radius));
  } else if (canvas.width && canvas.height) {
    // Smoothed edges leave see-through seams between regions; drawing twice closes them.
    context.save();
    context.resetTransform();
    context.drawImage(canvas, 0, 0);
    context.restore();
  }
  return context;
}

function paintInsets(context, view, { insets }) {
  context.strokeStyle = "rgb(128 136 147 / 55%)";
  context.lineWidth = 1 / view.scale;
  for (const [left, top, right, bottom] of insets) {
    context.strokeRect(left, top, right - left, bottom - top);
  }
}

function paintEdges(context, view, outlines, edges) {
  const pixelsWide = outlines.typicalSide * view.scale;
  context.strokeStyle = "#5d6f84"; // shows on pale regions and on a dark page
  context.lineWidth = Math.min(Math.max(pixelsWide / 30, 0.3), 1.3) / view.scale;
  for (let i = 0; i < edges.length; i += 2) {
    context.beginPath();
    context.moveTo(...outlines.anchor(edges[i]));
    context.lineTo(...outlines.anchor(edges[i + 1]));
    context.stroke();
  }
}

function paintBorders(context, view, outlines, borders) {
  const widest = Math.min(Math.max((outlines.typicalSide * view.scale) / 4, 2), 4.5) / view.scale;
  Object.assign(context, { lineJoin: "round", lineCap: "round" });
  // The white edge shows a line against dark regions.
  for (const [strokeStyle, edge] of [["white", 1.4 / view.scale], [INK, 0]]) {
    for (const { path, width, opacity } of borders) {
      Object.assign(context, { strokeStyle, globalAlpha: opacity, lineWidth: widest * width + edge });
      context.stroke(path);
    }
  }
}

function paintHighlights(canvas, view, outlines, { selected, hovered, marks }) {
  const context = clearedContext(canvas, view);
  context.lineJoin = "round";
  const outline = (row, colour, width) => {
    context.strokeStyle = colour;
    context.lineWidth = width / view.scale;
    context.stroke(outlines.path(row, dotRadius(outlines, view)));
  };
  for (const row of selected) outline(row, "white", 4.5);
  for (const row of selected) outline(row, INK, 2);
  if (hovered !== null) outline(hovered, INK, 1.2);

  context.scale(1 / view.scale, 1 / view.scale);
  Object.assign(context, { textAlign: "center", textBaseline: "middle", lineWidth: 3 });
  Object.assign(context, { font: "600 12px sans-serif", strokeStyle: "white", fillStyle: INK });
  const taken = [];
  for (const [row, text] of marks) {
    const [x, y] = outlines.anchor(row).map((coordinate) => coordinate * view.scale);
    const reach = context.measureText(text).width / 2 + 2;
    // A mark that would run into an earlier one waits until the map is zoomed in.
    const meets = (other) =>
      Math.abs(other.x - x) < other.reach + reach && Math.abs(other.y - y) < MARK_HEIGHT;
    if (taken.some(meets)) continue;
    taken.push({ x, y, reach });
    context.strokeText(text, x, y);
    context.fillText(text, x, y);
  }
}
