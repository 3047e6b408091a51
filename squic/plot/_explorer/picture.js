"use strict";

const MOST_DRAWN = 40000; // edges; the weakest beyond these show when one of their variables is chosen
const MOST_LABELS = 60;
const LARGEST_SCALE = 150; // pixels for the least distance between two nodes
const MARGIN = 45; // pixels

/** The drawing: fills the layers of the Bokeh figure, and turns clicks into nodes. */
class Picture {
  constructor(element, figure, contents, onClick) {
    Object.assign(this, { element, figure, contents });
    this.across = figure.get_model_by_name("across");
    this.up = figure.get_model_by_name("up");
    this.box = element.getBoundingClientRect();
    let pressed, timer;
    element.addEventListener("pointerdown", (event) => (pressed = event), true);
    element.addEventListener("pointerup", (event) => {
      if (pressed && Math.hypot(event.x - pressed.x, event.y - pressed.y) < 5) onClick(this.nodeAt(event));
    }, true);
    element.addEventListener("pointermove", (event) => {
      const node = event.buttons ? null : this.nodeAt(event);
      element.title = node === null ? "" : contents.names[node];
    }, true);
    addEventListener("moved", () => {
      clearTimeout(timer);
      timer = setTimeout(() => this.drawnView === this.view() || this.draw(this.scene), 150);
    });
    new ResizeObserver(() => {
      const old = this.box, scale = this.scale();
      this.box = element.getBoundingClientRect();
      if (old.width === this.box.width && old.height === this.box.height) return;
      if (this.framed?.view === this.view()) this.frame(this.framed.nodes);
      else this.look(...this.centre(), scale);
      this.draw(this.scene);
    }).observe(element);
  }

  scale() { return this.box.width / (this.across.end - this.across.start); }

  centre() { return [this.across, this.up].map((range) => (range.start + range.end) / 2); }

  view() { return [...this.centre(), this.scale()].join(); }

  look(x, y, scale) {
    if (!(scale > 0 && this.box.width > 0 && this.box.height > 0)) return; // as in a hidden tab
    for (const [range, middle, pixels] of [[this.across, x, this.box.width], [this.up, y, this.box.height]]) {
      range.setv({ start: middle - pixels / 2 / scale, end: middle + pixels / 2 / scale });
    }
  }

  zoom(factor) { this.look(...this.centre(), factor * this.scale()); }

  /** Show these nodes as large as they fit. */
  frame(nodes) {
    const [[left, right], [bottom, top]] = [this.contents.x, this.contents.y].map((places) => nodes.length
      ? nodes.reduce(([low, high], i) => [Math.min(low, places[i]), Math.max(high, places[i])], [Infinity, -Infinity])
      : [0, 0]);
    const room = (pixels) => Math.max(pixels - 2 * MARGIN, pixels / 2);
    const scale = Math.min(room(this.box.width) / (right - left), room(this.box.height) / (top - bottom), LARGEST_SCALE);
    this.look((left + right) / 2, (bottom + top) / 2, scale);
    this.framed = { nodes, view: this.view() };
  }

  pixelOf(i) {
    const scale = this.scale();
    return [(this.contents.x[i] - this.across.start) * scale, (this.up.end - this.contents.y[i]) * scale];
  }

  diameter(i) { return Math.max(3, Math.min(0.85 * this.scale(), 22) * (0.55 + 0.45 * this.scene.size[i])); }

  nodeAt(event) {
    const box = this.element.getBoundingClientRect();
    let nearest = null, least = Infinity;
    for (const i of this.contents.names.keys()) {
      const [x, y] = this.pixelOf(i), distance = Math.hypot(box.left + x - event.x, box.top + y - event.y);
      if (distance < least && distance < this.diameter(i) / 2 + 5) [nearest, least] = [i, distance];
    }
    return nearest;
  }

  /** A scene has a graph, the edges that pass the filters, a colour and a size for each node, and a choice. */
  draw(scene) {
    this.scene = scene;
    this.drawnView = this.view();
    const { chosen, neighbours } = scene, faded = chosen !== null;
    this.drawEdges("all edges", scene.edges.slice(0, MOST_DRAWN), faded ? 0.15 : 1, 0);
    this.drawNodes("all nodes", scene.bySize, 0, faded ? "40" : "");
    this.drawEdges("chosen edges", scene.chosenEdges, 1, 0.6);
    this.drawNodes("chosen nodes", faded ? [...neighbours, chosen] : [], 4, "");
    this.drawLabels(faded ? [chosen, ...neighbours] : scene.bySize);
  }

  fill(layer, items, columns) {
    const data = Object.fromEntries(Object.entries(columns).map(([name, value]) => [name, items.map(value)]));
    this.figure.get_model_by_name(layer).data = data;
  }

  drawEdges(layer, edges, opacity, emphasis) {
    const { x, y, colours } = this.contents, { sources, targets, columns } = this.scene.graph;
    const partial = columns.partial_correlation, widest = Math.min(Math.max(0.2 * this.scale(), 1 + 3 * emphasis), 5);
    // On a scale that a few huge edges do not set.
    const strong = Math.abs(partial[Math.floor(0.02 * partial.length)]);
    const strength = (k) => Math.min(Math.abs(partial[k]) / strong, 1);
    const faintest = Math.max(emphasis, Math.min(0.5, Math.max(0.08, (0.5 * Math.max(x.length, 60)) / edges.length)));
    this.fill(layer, [...edges].reverse(), {
      x0: (k) => x[sources[k]], y0: (k) => y[sources[k]], x1: (k) => x[targets[k]], y1: (k) => y[targets[k]],
      line_color: (k) => (partial[k] < 0 ? colours.negative : colours.positive),
      line_width: (k) => Math.max(0.6 + emphasis, widest * strength(k)),
      line_alpha: (k) => opacity * (faintest + (0.8 - faintest) * strength(k) ** 1.5),
    });
  }

  drawNodes(layer, nodes, growth, alpha) {
    const { x, y, colours } = this.contents, rim = growth || this.scale() > 8 ? "white" : null;
    this.fill(layer, nodes, {
      x: (i) => x[i], y: (i) => y[i],
      size: (i) => this.diameter(i) + growth,
      fill_color: (i) => this.scene.colourOf(i) + alpha,
      line_color: (i) => (i === this.scene.chosen ? colours.ink : rim),
    });
  }

  /** Name the nodes in view, in the order wanted, where a name would not cover an earlier one. */
  drawLabels(wanted) {
    const { x, y, labels } = this.contents, named = [], boxes = [];
    const gap = this.scene.chosen === null && this.scale() < 25 ? 30 : 2;
    for (const i of wanted) {
      const [left, top] = this.pixelOf(i), half = 3.6 * labels[i].length + gap;
      if (gap > 2 && !this.scene.size[i]) break; // from afar, only those with an edge
      if (left < 0 || top < 0 || left > this.box.width || top > this.box.height) continue;
      if (boxes.some((box) => Math.abs(box.left - left) < box.half + half && Math.abs(box.top - top) < 14 + gap)) continue;
      boxes.push({ left, top, half });
      if (named.push(i) === MOST_LABELS) break;
    }
    this.fill("labels", named, {
      x: (i) => x[i], y: (i) => y[i], text: (i) => labels[i], y_offset: (i) => -this.diameter(i) / 2 - 3,
    });
  }
}
