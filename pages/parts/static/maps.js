// The component: a group of panels over the same outlines, which pan, zoom and select as one.

const OUTLINES_KEPT = 6;
const NARROWEST_PANEL = 250;
const NARROWEST_LEAD = 600; // of a group whose first map stands beside two small ones
const TALL = 1.3; // height over width, beyond which one more map fits in a row
const keptOutlines = new Map(); // by id; outlives page switches

class MapGroup {
  constructor(parent, outlines, framed) {
    this.outlines = outlines;
    this.home = outlines.frame(framed);
    this.root = element("div", "maps", parent);
    this.panels = [];
    this.selected = [];
    this.hovered = null;
    this.lit = null; // the legend's entry that is pressed: its panel, label and rows
    this.showsAll = true;
    this.observer = new ResizeObserver(() => this.layOut());
    this.observer.observe(this.root);
  }

  update(data, report) {
    Object.assign(this, { report, columns: data.columns, height: data.height, leads: data.leads });
    this.selected = data.selected;
    while (this.panels.length > data.layers.length) this.panels.pop().remove();
    while (this.panels.length < data.layers.length) this.panels.push(new Panel(this));
    this.panels.forEach((panel, i) => panel.show(data.layers[i], data.edges, data.legends));
    if (data.frames) (this.player ??= new Player(this)).update(data.frames);
    this.light(this.lit?.panel, this.lit?.label);
    this.layOut();
    for (const panel of this.panels) {
      panel.highlight();
      if (panel.root.ariaBusy === "true") panel.paint(); // now, ahead of the page's charts
    }
  }

  layOut() {
    const width = this.root.clientWidth;
    const count = this.panels.length;
    const layout = [width, count, this.columns, this.height].join();
    if (!width || !count || layout === this.layout) return;
    this.layout = layout;
    const wanted = this.columns + (this.home.shape > TALL ? 1 : 0);
    const led = this.leads && count > 1 && width >= NARROWEST_LEAD;
    const even = Math.max(Math.min(wanted, count, Math.floor(width / NARROWEST_PANEL)), 1);
    const columns = led ? 3 : even;
    const snug = (width / columns) * (led ? 2 : 1) * this.home.shape + 4;
    this.root.classList.toggle("led", led);
    this.root.style.setProperty("--columns", columns);
    this.root.style.setProperty("--height", `${Math.min(Math.max(snug, 160), this.height)}px`);
    this.withoutFollowing(() => this.panels.forEach((panel) => panel.map.invalidateSize()));
    if (this.showsAll) this.showAll();
    else this.follow(this.panels[0]);
  }

  showAll() {
    const first = this.panels[0];
    const options = { padding: [6, 6], animate: false };
    this.withoutFollowing(() => first.map.fitBounds(this.home.bounds, options));
    this.follow(first);
    this.showsAll = true;
  }

  follow(leader) {
    if (this.following) return;
    this.showsAll = false;
    this.withoutFollowing(() => {
      for (const panel of this.panels) {
        const scale = Math.log2(panel.map.getSize().y / leader.map.getSize().y) || 0;
        const [centre, zoom] = [leader.map.getCenter(), leader.map.getZoom() + scale];
        if (panel !== leader) panel.map.setView(centre, zoom, { animate: false });
        panel.moved();
      }
    });
  }

  withoutFollowing(move) {
    this.following = true;
    move();
    this.following = false;
  }

  hover(row, under, point) {
    const changed = row !== this.hovered;
    this.hovered = row;
    this.root.classList.toggle("over-region", row !== null);
    for (const panel of this.panels) {
      panel.describe(panel === under ? row : null, point);
      if (changed) panel.highlight();
    }
  }

  // Dims, on every map, all but the regions of one entry in one map's legend.
  light(source, label) {
    const before = this.lit;
    this.lit = null;
    for (const panel of this.panels) {
      const rows = panel.pressEntry(panel === source ? label : null);
      if (rows) this.lit = { panel, label, rows };
    }
    if (before || this.lit) this.panels.forEach((panel) => panel.paintSoon(0));
  }

  click(row) {
    if (row !== null) this.report("click", { outlinesId: this.outlines.id, row });
  }

  remove() {
    this.observer.disconnect();
    this.player?.remove();
    this.panels.forEach((panel) => panel.remove());
    this.root.remove();
  }
}

function findOutlines({ outlinesId, outlines: packed }) {
  const outlines = keptOutlines.get(outlinesId) ?? (packed && new Outlines(packed));
  keptOutlines.delete(outlinesId);
  if (outlines) keptOutlines.set(outlinesId, outlines);
  if (keptOutlines.size > OUTLINES_KEPT) keptOutlines.delete(keptOutlines.keys().next().value);
  return outlines;
}

// Streamlit calls this on each change of the data, and what it returns when the maps leave.
export default function ({ parentElement: parent, data, setStateValue, setTriggerValue }) {
  const outlines = findOutlines(data);
  if (!outlines) {
    setStateValue("missing", data.outlinesId);
  } else {
    if (data.asked) setStateValue("missing", null);
    if (parent.group?.outlines !== outlines) {
      parent.group?.remove();
      parent.group = new MapGroup(parent, outlines, decode(data.framed, Int32Array));
    }
    parent.group.update(data, setTriggerValue);
  }
  // It also calls the clean-up of a call that a newer one overtook, while the maps stay.
  return () => parent.host.isConnected || parent.group?.remove();
}
