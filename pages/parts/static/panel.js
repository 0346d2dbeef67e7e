// One map with its title, legend and tooltip. Users' text only ever goes into textContent.

const TILES_CREDIT = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a>';
const QUICK_PAINT_MS = 12;
const MOST_LISTED = 2000;
const ALPHABET = new Intl.Collator("en", { numeric: true });

function element(tag, className, parent, text = "") {
  const made = Object.assign(document.createElement(tag), { className, textContent: text });
  return parent.appendChild(made);
}

class Panel {
  constructor(group) {
    this.group = group;
    this.outlines = group.outlines;
    this.root = element("figure", "panel", group.root);
    this.root.panel = this;
    this.title = element("div", "title", this.root);
    const frame = element("div", "frame", this.root);
    this.surface = element("div", "surface", frame);
    this.regions = element("canvas", "regions", frame);
    this.highlights = element("canvas", "highlights", frame);
    this.tooltip = element("div", "tooltip", frame);
    this.legend = element("div", "legend", this.root);
    this.members = element("div", "members", this.root);
    this.caption = element("figcaption", "caption", this.root);
    this.paintMs = 0;
    this.addMap(frame);
    this.addTools(frame);
  }

  addMap(frame) {
    const map = L.map(this.surface, {
      zoomControl: false,
      attributionControl: false,
      zoomSnap: 0,
      zoomAnimation: false,
      doubleClickZoom: false,
      trackResize: false,
      maxZoom: 22,
    });
    this.map = map.fitBounds(this.group.home.bounds);
    if (this.outlines.mercator) {
      const credit = element("div", "credit", frame);
      credit.innerHTML = TILES_CREDIT;
      L.tileLayer(this.outlines.tiles, { maxNativeZoom: 19, maxZoom: 22 })
        .once("tileerror", () => credit.prepend("The base map could not be loaded in full. "))
        .addTo(map);
      this.regions.style.opacity = 0.72;
    }
    map.on("move", () => this.group.follow(this));
    map.on("mousemove", (event) => this.group.hover(this.rowAt(event), this, event.containerPoint));
    map.on("mouseout dragstart", () => this.group.hover(null));
    map.on("click", (event) => {
      const [row, point] = [this.rowAt(event), event.containerPoint];
      if (this.borderAt(point)) this.group.hover(row, this, point);
      else this.group.click(row);
    });
    // The wheel scrolls the page. With Ctrl, or as a pinch, it zooms the map.
    const keepForPage = (event) => event.ctrlKey || event.metaKey || event.stopPropagation();
    frame.addEventListener("wheel", keepForPage, { capture: true, passive: true });
  }

  addTools(frame) {
    const tools = element("div", "tools", frame);
    const add = (sign, label, action) => {
      const button = element("button", "", tools, sign);
      Object.assign(button, { title: label, ariaLabel: label, onclick: action });
    };
    add("+", "Zoom in (or Ctrl and scroll)", () => this.map.zoomIn(1));
    add("−", "Zoom out", () => this.map.zoomOut(1));
    add("⌂", "Show all regions with data", () => this.group.showAll());
  }

  show(layer, edges, hasLegend) {
    const lines = layer.borders.map(({ text }) => text);
    const appearance = [layer.legend.map(([, colour]) => colour), layer.colours, edges, lines].join();
    this.borders = layer.borders.map((one) => ({ ...one, path: this.outlines.linePath(one.parts) }));
    const colours = decode(layer.colours, Int32Array);
    this.layer = { ...layer, colours, valueAt: (row) => layer.values[row] };
    this.setTitle(layer.title);
    this.caption.textContent = layer.caption;
    this.legend.replaceChildren();
    for (const [label, colour] of hasLegend ? layer.legend : []) {
      const entry = element("button", "entry", this.legend);
      element("i", "", entry).style.background = colour;
      entry.append(label);
      entry.title = "Light up these regions, and list them";
      entry.onclick = () => this.group.light(entry.ariaPressed === "true" ? null : this, label);
    }
    if (appearance !== this.appearance) {
      this.appearance = appearance;
      this.edges = decode(edges, Int32Array);
      this.paintSoon(0);
    }
  }

  showFrame(title, colours, valueAt) {
    Object.assign(this.layer, { title, colours, valueAt });
    this.setTitle(title);
    this.paintSoon(0);
  }

  setTitle(title) {
    this.title.textContent = this.title.title = this.surface.ariaLabel = title;
  }

  // Marks the legend's entry with this label and lists its regions. Returns their rows, or null.
  pressEntry(label) {
    const place = this.layer.legend.findIndex(([other]) => other === label);
    [...this.legend.children].forEach((entry, other) => (entry.ariaPressed = other === place));
    this.members.replaceChildren();
    if (place < 0) return null;
    const rows = [...this.layer.colours.keys()].filter((row) => this.layer.colours[row] === place);
    const members = rows.map((row) => [this.outlines.names[row], row]);
    members.sort(([first], [second]) => ALPHABET.compare(first, second));
    for (const [name, row] of members.slice(0, MOST_LISTED)) {
      const member = element("button", "", this.members, name);
      member.onclick = () => this.group.click(row);
      member.onmouseenter = () => this.group.hover(row);
      member.onmouseleave = () => this.group.hover(null);
    }
    const rest = rows.length - MOST_LISTED;
    if (rest > 0) element("span", "", this.members, `and ${rest.toLocaleString("en")} more`);
    return new Set(rows);
  }

  get view() {
    const zoom = 2 ** this.map.getZoom();
    const corner = this.map.getPixelBounds().min;
    const [x, y] = this.outlines.origin;
    return { x: x * zoom - corner.x, y: y * zoom - corner.y, scale: this.outlines.unit * zoom };
  }

  rowAt({ containerPoint: point }) {
    const view = this.view;
    const [x, y] = [(point.x - view.x) / view.scale, (point.y - view.y) / view.scale];
    return this.outlines.rowAt(x, y, dotRadius(this.outlines, view));
  }

  borderAt(point) {
    const { x, y, scale } = this.view;
    hitTester.lineWidth = 8 / scale;
    const place = [(point.x - x) / scale, (point.y - y) / scale];
    return this.borders.findLast(({ path }) => hitTester.isPointInStroke(path, ...place));
  }

  // Shifts the last picture at once, and paints anew when the map has come to rest.
  moved() {
    if (this.painted) {
      const { x, y, scale } = this.view;
      const factor = scale / this.painted.scale;
      const shift = `${x - this.painted.x * factor}px, ${y - this.painted.y * factor}px`;
      this.regions.style.transform = `translate(${shift}) scale(${factor})`;
    }
    this.highlight();
    this.paintSoon(this.paintMs < QUICK_PAINT_MS ? 0 : 150);
  }

  paintSoon(delay) {
    this.root.ariaBusy = "true";
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.paint(), delay);
  }

  paint() {
    clearTimeout(this.timer);
    const began = performance.now();
    this.painted = this.view;
    const lit = this.group.lit?.rows;
    const context = paintRegions(this.regions, this.painted, this.outlines, this.layer, lit);
    paintInsets(context, this.painted, this.outlines);
    paintEdges(context, this.painted, this.outlines, this.edges);
    paintBorders(context, this.painted, this.outlines, this.borders);
    this.regions.style.transform = "";
    this.paintMs = performance.now() - began;
    this.root.ariaBusy = "false";
  }

  highlight() {
    const { selected, hovered } = this.group;
    const marks = this.layer.marks;
    paintHighlights(this.highlights, this.view, this.outlines, { selected, hovered, marks });
  }

  // The region's name, and its value on each of the linked maps.
  describe(row, point) {
    const tooltip = this.tooltip;
    tooltip.replaceChildren();
    if (row === null) return;
    element("strong", "", tooltip, this.outlines.names[row]);
    for (const { layer } of this.group.panels) {
      const line = element("div", "", tooltip);
      element("span", "", line, layer.title);
      line.append(layer.valueAt(row));
    }
    const border = this.borderAt(point);
    if (border) element("p", "step", tooltip, border.text);
    const room = this.surface.clientWidth - tooltip.offsetWidth;
    const above = point.y - tooltip.offsetHeight - 14;
    tooltip.style.left = `${Math.max(Math.min(point.x + 12, room), 0)}px`;
    tooltip.style.top = `${above > 0 ? above : point.y + 20}px`;
  }

  remove() {
    clearTimeout(this.timer);
    this.map.remove();
    this.root.remove();
  }
}
