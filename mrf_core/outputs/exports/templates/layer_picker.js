// The menu, legend and tooltips of the map that interactive.py writes.

function addLayerPicker(map, regions, { names, layers, tiles, credit, insets, borders }) {
  const add = (parent, tag, textContent = "") =>
    parent.appendChild(Object.assign(document.createElement(tag), { textContent }));
  const box = add(document.querySelector(".leaflet-top.leaflet-right"), "div");
  box.className = "leaflet-control layer-picker";
  L.DomEvent.disableClickPropagation(box).disableScrollPropagation(box);
  const menu = add(box, "select");
  const legend = add(box, "div");
  const caption = add(box, "p");
  layers.forEach((layer) => add(menu, "option", layer.title));

  for (const [west, south, east, north] of insets) {
    const looks = { color: "#808893", weight: 1, fill: false, interactive: false };
    L.rectangle([[south, west], [north, east]], looks).addTo(map);
  }
  // OpenStreetMap refuses requests with no Referer, and a page opened from a file sends none.
  if (tiles && document.baseURI.startsWith("http")) {
    L.tileLayer(tiles, {
      attribution: '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors',
      referrerPolicy: "origin",
    })
      .once("tileerror", () => add(box, "p", "The base map could not be loaded in full."))
      .addTo(map);
  } else if (tiles) {
    add(box, "p", "The base map appears once this file is put on a website.");
  }
  if (credit) add(box, "p", credit);

  const renderer = L.svg(); // which lies above the regions' canvas
  const lines = L.layerGroup().addTo(map);
  menu.onchange = () => {
    const layer = layers[menu.selectedIndex];
    const bytes = Uint8Array.from(atob(layer.colours), (character) => character.charCodeAt(0));
    const colours = new Int32Array(bytes.buffer);
    const border = { color: "#19202a", weight: 0.4, opacity: 0.5, fill: true, fillOpacity: 0.85 };
    regions.setStyle(({ id }) => ({ ...border, fillColor: layer.palette[colours[id]] }));
    lines.clearLayers();
    for (const { parts, width, opacity, text } of borders[menu.selectedIndex]) {
      const places = parts.map((part) => part.map(([x, y]) => [y, x]));
      L.polyline(places, { color: "#111820", weight: 5 * width, opacity, renderer })
        .bindPopup(() => add(document.createElement("div"), "div", text))
        .addTo(lines);
    }
    caption.textContent = layer.caption;
    legend.replaceChildren();
    for (const [label, colour] of layer.legend) {
      add(legend, "div", label).style.borderLeft = `1.1em solid ${colour}`;
    }
  };
  menu.onchange();

  const describe = ({ feature: { id } }) => {
    const tooltip = document.createElement("div");
    add(tooltip, "strong", names[id]);
    layers.forEach((layer) => add(tooltip, "div", `${layer.title}: ${layer.values[id]}`));
    return tooltip;
  };
  regions.bindTooltip(describe, { sticky: true });
}
