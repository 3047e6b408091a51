
// The controls and the table. Users' text enters the page only through textContent.

const ROWS_AT_ONCE = 100;
const MOST_MATCHES = 12;
const MOST_ALONE = 500;
const MOST_KEYS = 13;
const COLUMNS = {
  partial_correlation: ["partial correlation", (value) => (value > 0 ? "+" : "") + figure(value)],
  standard_error: ["standard error", figure],
  q_value: ["q-value", (value) => (value === 0 ? "0" : value.toExponential(1))],
};

const byId = (id) => document.getElementById(id);
const contents = JSON.parse(byId("contents").textContent);
const everyone = [...contents.names.keys()];
const foldedNames = contents.names.map(folded);
let picture, chosen = null, rowsShown = ROWS_AT_ONCE, matches = [], highlighted = 0;

function figure(value) { return Math.abs(value) < 0.001 ? value.toExponential(1) : value.toFixed(3); }

function folded(text) { return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase(); }

function counted(number, noun) { return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`; }

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function nameButton(i) {
  return element("button", { className: "name", textContent: contents.names[i], onclick: () => choose(i, true) });
}

function currentScene() {
  const graph = contents.graphs[byId("graph").selectedIndex], { sources, targets, columns } = graph;
  const weakest = byId("strength").valueAsNumber, largestQ = 10 ** byId("q").valueAsNumber;
  const edges = [...sources.keys()].filter(
    (k) => Math.abs(columns.partial_correlation[k]) >= weakest && !(columns.q_value?.[k] > largestQ));
  const sums = new Float64Array(everyone.length);
  for (const k of edges) for (const i of [sources[k], targets[k]]) sums[i] += Math.abs(columns.partial_correlation[k]);
  const bySize = [...everyone].sort((a, b) => sums[b] - sums[a]);
  const large = sums[bySize[Math.floor(0.02 * bySize.length)]] || 1;
  const chosenEdges = edges.filter((k) => sources[k] === chosen || targets[k] === chosen);
  const colouring = contents.colourings[byId("colouring").selectedIndex];
  return {
    graph, edges, bySize, chosen, chosenEdges, colouring, weakest, largestQ,
    size: sums.map((sum) => Math.min(sum / large, 1)),
    neighbours: chosenEdges.map((k) => sources[k] + targets[k] - chosen),
    colourOf: (i) => colouring?.colours[colouring.codes[i]] ?? contents.colours.node,
  };
}

function update(frame) {
  const scene = currentScene(), all = scene.graph.sources.length;
  byId("strength-shown").value = `≥ ${scene.weakest.toFixed(3)}`;
  byId("q-shown").value = scene.largestQ === 1 ? "any" : `≤ ${scene.largestQ.toExponential(1)}`;
  byId("count").textContent = `${scene.edges.length.toLocaleString("en")} of ${counted(all, "edge")}`
    + (scene.edges.length > MOST_DRAWN ? `; the strongest ${MOST_DRAWN.toLocaleString("en")} are drawn` : "");
  showLegend(scene);
  showTable(scene);
  if (frame) picture.frame(chosen === null ? worthSeeing(scene) : [chosen, ...scene.neighbours]);
  picture.draw(scene);
}

/** Thousands of variables without an edge would leave the others little room. */
function worthSeeing({ size }) {
  const linked = everyone.filter((i) => size[i] > 0);
  return linked.length && everyone.length - linked.length > MOST_ALONE ? linked : everyone;
}

function choose(node, frame) {
  [chosen, rowsShown] = [node, ROWS_AT_ONCE];
  showMatches([]);
  byId("rows").scrollTop = 0;
  update(frame);
}

function showLegend({ colouring }) {
  const key = (text, colour, className) =>
    element("li", {}, element("i", { className, style: `background: ${colour}` }), text);
  const used = new Set(colouring?.codes), codes = [...used].sort((a, b) => a - b);
  byId("legend").replaceChildren(
    key("positive", contents.colours.positive, "line"),
    key("negative", contents.colours.negative, "line"),
    ...codes.slice(0, MOST_KEYS).map((code) => key(colouring.keys[code], colouring.colours[code], "")),
    ...(used.size > MOST_KEYS ? [element("li", {}, `and ${used.size - MOST_KEYS} more`)] : []),
  );
}

function describeChosen({ graph, chosenEdges }) {
  const all = [...graph.sources, ...graph.targets].filter((i) => i === chosen).length;
  const edges = (chosenEdges.length < all ? `${chosenEdges.length} of ` : "") + counted(all, "edge");
  const labels = contents.colourings.filter(({ own }) => own[chosen]).map(({ name, own }) => `${name}: ${own[chosen]}`);
  return [edges, ...labels].join(" · ");
}

function showTable(scene) {
  const { sources, targets, columns } = scene.graph, whole = chosen === null;
  const edges = whole ? scene.edges : scene.chosenEdges;
  const shown = Object.keys(COLUMNS).filter((name) => name in columns && !(whole && name === "standard_error"));
  const number = (tag, text) => element(tag, { className: "number", textContent: text });
  const row = (k) => element("tr", {},
    ...[sources[k], targets[k]].filter((i) => i !== chosen).map((i) => element("td", {}, nameButton(i))),
    ...shown.map((name) => number("td", columns[name][k] === null ? "" : COLUMNS[name][1](columns[name][k]))));
  byId("name").textContent = whole ? "Strongest edges" : contents.names[chosen];
  byId("about").textContent = whole ? "" : describeChosen(scene);
  byId("about").hidden = byId("clear").hidden = whole;
  byId("edges").tHead.replaceChildren(element("tr", {},
    ...(whole ? ["source", "target"] : ["neighbour"]).map((text) => element("th", {}, text)),
    ...shown.map((name) => number("th", COLUMNS[name][0]))));
  byId("edges").tBodies[0].replaceChildren(...edges.slice(0, rowsShown).map(row));
  byId("more").hidden = edges.length <= rowsShown;
}

/** The name itself first, then those that start with the text, then those that hold it. */
function search(text) {
  const wanted = folded(text.trim());
  const rank = (i) => (contents.names[i] === text ? 0 : foldedNames[i] === wanted ? 1 : foldedNames[i].startsWith(wanted) ? 2 : 3);
  const found = wanted ? everyone.filter((i) => foldedNames[i].includes(wanted)) : [];
  showMatches(found.sort((a, b) => rank(a) - rank(b)).slice(0, MOST_MATCHES));
  if (wanted && !found.length) byId("matches").append(element("li", {}, "No variable has this in its name"));
}

function showMatches(found, place = 0) {
  [matches, highlighted] = [found, place];
  byId("matches").replaceChildren(
    ...found.map((i, k) => element("li", { ariaSelected: String(k === place) }, nameButton(i))));
}

function onSearchKey(event) {
  if (event.key === "Enter" && !matches.length) search(event.target.value);
  if (!matches.length) return;
  const step = { ArrowDown: 1, ArrowUp: matches.length - 1 }[event.key];
  if (step !== undefined) showMatches(matches, (highlighted + step) % matches.length);
  if (event.key === "Enter") choose(matches[highlighted], true);
}

function setUpControls() {
  const options = (texts) => texts.map((text) => element("option", { textContent: text }));
  byId("graph").append(...options(contents.graphs.map(({ label }) => label)));
  byId("graph-control").hidden = contents.graphs.length < 2;
  byId("colouring").append(...options([...contents.colourings.map(({ name }) => name), "nothing"]));
  byId("strength").max = Math.max(...contents.graphs.map(({ columns }) => Math.abs(columns.partial_correlation[0] ?? 0)));
  const qValues = contents.graphs.flatMap(({ columns }) => columns.q_value ?? []);
  byId("q-control").hidden = !qValues.length;
  byId("q").min = Math.floor(Math.log10(Math.max(qValues.reduce((a, b) => Math.min(a, b), 0.1), 1e-20)));

  // Drawing a large graph takes longer than a slider takes to move.
  let waiting = 0;
  byId("controls").oninput = () => {
    cancelAnimationFrame(waiting);
    waiting = requestAnimationFrame(() => update(false));
  };
  byId("search").oninput = (event) => search(event.target.value);
  byId("search").onkeydown = onSearchKey;
  byId("clear").onclick = () => choose(null, false);
  byId("whole").onclick = () => picture.frame(everyone);
  byId("zoom-in").onclick = () => picture.zoom(1.6);
  byId("zoom-out").onclick = () => picture.zoom(1 / 1.6);
  byId("more").onclick = () => {
    rowsShown *= 4;
    showTable(currentScene());
  };
  onkeydown = (event) => {
    if (event.key === "Escape") choose(null, false);
  };
}

Bokeh.embed.embed_item(contents.figure, "picture").then(() => {
  setUpControls();
  showLegend(currentScene()); // it takes its room from the picture
  picture = new Picture(byId("picture"), Bokeh.documents.at(-1), contents, (node) => choose(node, false));
  update(true);
  requestAnimationFrame(() => requestAnimationFrame(() => (document.body.dataset.ready = "true")));
});
