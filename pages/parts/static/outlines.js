// The regions' outlines as outlines.py packs them, and which region lies under a point.

function decode(text, ArrayType) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return new ArrayType(bytes.buffer);
}

const hitTester = document.createElement("canvas").getContext("2d");

class Outlines {
  constructor(packed) {
    const { id, mercator, tiles, origin, unit, size, names, insets } = packed;
    Object.assign(this, { id, mercator, tiles, origin, unit, size, names, insets, count: names.length });
    this.anchors = decode(packed.anchors, Float32Array);
    this.boxes = new Float32Array(4 * this.count);
    this.paths = []; // null for a region that is a point, or has no shape
    const vertices = decode(packed.vertices, Float32Array);
    const ringEnds = decode(packed.ringEnds, Int32Array);
    let ring = 0;
    decode(packed.regionEnds, Int32Array).forEach((end, row) => {
      this.trace(row, vertices, ringEnds[ring - 1] ?? 0, ringEnds.subarray(ring, end));
      ring = end;
    });
    this.typicalSide = this.medianSide() || Math.sqrt((size[0] * size[1]) / this.count);
  }

  medianSide() {
    const sides = Float32Array.from(this.paths, (_, row) => {
      const [left, top, right, bottom] = this.boxes.subarray(4 * row, 4 * row + 4);
      return Math.sqrt((right - left) * (bottom - top)) || 0;
    });
    return sides.sort()[this.count >> 1];
  }

  trace(row, vertices, vertex, ringEnds) {
    const path = ringEnds.length ? new Path2D() : null;
    let [left, top] = this.anchor(row);
    let [right, bottom] = [left, top];
    for (const end of ringEnds) {
      path.moveTo(vertices[2 * vertex], vertices[2 * vertex + 1]);
      for (vertex++; vertex < end; vertex++) {
        const x = vertices[2 * vertex];
        const y = vertices[2 * vertex + 1];
        path.lineTo(x, y);
        left = Math.min(left, x);
        right = Math.max(right, x);
        top = Math.min(top, y);
        bottom = Math.max(bottom, y);
      }
    }
    this.paths.push(path);
    this.boxes.set([left, top, right, bottom], 4 * row);
  }

  anchor(row) {
    return [this.anchors[2 * row], this.anchors[2 * row + 1]];
  }

  // The region's outline; for a point, a dot of the given radius.
  path(row, radius) {
    if (this.paths[row]) return this.paths[row];
    const dot = new Path2D();
    dot.arc(...this.anchor(row), radius, 0, 2 * Math.PI);
    return dot;
  }

  // Of lines whose vertices are in Leaflet's pixels at zoom 0.
  linePath(parts) {
    const local = (point) => point.map((value, axis) => (value - this.origin[axis]) / this.unit);
    return new Path2D(parts.map((part) => `M${part.map(local).join("L")}`).join(""));
  }

  meets(row, left, top, right, bottom) {
    const box = this.boxes;
    const at = 4 * row;
    return box[at] <= right && box[at + 1] <= bottom && box[at + 2] >= left && box[at + 3] >= top;
  }

  rowAt(x, y, radius) {
    for (let row = this.count - 1; row >= 0; row--) {
      if (!this.meets(row, x - radius, y - radius, x + radius, y + radius)) continue;
      if (hitTester.isPointInPath(this.path(row, radius), x, y, "evenodd")) return row;
    }
    return null;
  }

  toLatLng(x, y) {
    const world = L.point(this.origin[0] + x * this.unit, this.origin[1] + y * this.unit);
    return L.CRS.EPSG3857.pointToLatLng(world, 0);
  }

  // The box around these rows: as Leaflet's bounds, and as its height over its width.
  frame(rows) {
    const box = L.bounds([]);
    for (const row of rows) {
      const [left, top, right, bottom] = this.boxes.subarray(4 * row, 4 * row + 4);
      if (!Number.isNaN(left)) box.extend([left, top]).extend([right, bottom]);
    }
    for (const [left, top, right, bottom] of this.insets) {
      box.extend([left, top]).extend([right, bottom]);
    }
    if (!box.isValid() || box.min.equals(box.max)) box.extend([0, 0]).extend(this.size);
    const { min, max } = box;
    const bounds = L.latLngBounds(this.toLatLng(min.x, min.y), this.toLatLng(max.x, max.y));
    return { bounds, shape: (max.y - min.y) / (max.x - min.x) };
  }
}
