// Draws each .irs-explorer from its data-model attribute. It looks values up and computes none.
// The address holds the sliders' values.
document.querySelectorAll(".irs-explorer:empty").forEach((root) => {
  const { powers, curves, sliders } = JSON.parse(root.dataset.model);
  const [left, top, width, height, decades] = [58, 10, 410, 290, 10];
  const [first, last] = [Math.min(...powers), Math.max(...powers)];
  const x = (power) => (width * (power - first)) / (last - first || 1);
  const y = (log) => (-height * log) / decades;
  const add = (parent, tag, attributes = {}, text = "") => {
    const node = document.createElementNS(tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI, tag);
    Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
    node.textContent = text;
    return parent.appendChild(node);
  };

  const controls = add(root, "div", { class: "irs-sliders" });
  const notice = add(root, "div", { class: "irs-notice", role: "status" });
  const svg = add(root, "svg", { viewBox: "0 0 485 350", role: "img", "aria-label": "Outage against power" });
  const axes = add(svg, "g", { transform: `translate(${left} ${top})`, "font-size": 13, fill: "#222" });
  for (let log = 0; log >= -decades; log -= 2) {
    add(axes, "line", { x2: width, y1: y(log), y2: y(log), stroke: "#ddd" });
    add(axes, "text", { x: -6, y: y(log) + 4, "text-anchor": "end" }, log ? `1e${log}` : "1");
  }
  for (let power = Math.ceil(first / 10) * 10; power <= last; power += 10) {
    add(axes, "line", { x1: x(power), x2: x(power), y2: height, stroke: "#ddd" });
    add(axes, "text", { x: x(power), y: height + 17, "text-anchor": "middle" }, power);
  }
  add(axes, "text", { x: width / 2, y: height + 35, "text-anchor": "middle" }, "Transmit power P (dBW)");
  add(axes, "text", { transform: `translate(-46 ${height / 2}) rotate(-90)`, "text-anchor": "middle" }, "Outage probability");

  const plot = add(axes, "svg", { width, height });
  const cursor = add(plot, "line", { y2: height, stroke: "#555", "stroke-dasharray": "2 3" });
  const readings = add(root, "div");
  const heading = add(readings, "div", { class: "irs-reading" });
  const legend = add(readings, "div", { class: "irs-legend" });
  const drawn = curves.map((curve) => {
    const look = { stroke: curve.colour, "stroke-width": curve.width, "stroke-dasharray": curve.dash, fill: "none" };
    const entry = add(legend, "div");
    add(add(entry, "svg", { width: 36, height: 10 }), "line", { x2: 30, y1: 5, y2: 5, ...look });
    add(entry, "span", {}, curve.label);
    const [line, dot] = [add(plot, "polyline", look), add(plot, "circle", { r: 4, fill: curve.colour })];
    return { line, dot, value: add(entry, "output") };
  });

  const inputs = {};
  const inWords = (log) => {
    if (log < -decades) return `below 1e-${decades}`;
    return log > -2 ? (10 ** log).toPrecision(2) : (10 ** log).toExponential(1);
  };
  // The place on the power axis whose outages are spelt out is that of its slider, unless a mouse points elsewhere.
  const redraw = (place = inputs.P_db.value) => {
    for (const { name, words, values } of sliders) {
      inputs[name].previousSibling.textContent = `${words} = ${values[inputs[name].value]}`;
      inputs[name].setAttribute("aria-valuetext", values[inputs[name].value]);
    }
    heading.textContent = `Outage at ${powers[place]} dBW`;
    cursor.setAttribute("transform", `translate(${x(powers[place])})`);
    curves.forEach((curve, i) => {
      const logs = curve.dims.reduce((values, dim) => values[inputs[dim].value], curve.logs);
      drawn[i].line.setAttribute("points", (logs ?? []).map((log, j) => `${x(powers[j])},${y(log)}`).join(" "));
      drawn[i].dot.setAttribute("transform", `translate(${x(powers[place])} ${y(logs?.[place] ?? -2 * decades)})`);
      drawn[i].value.textContent = logs ? inWords(logs[place]) : "N must divide M";
    });
  };

  // A browser allows only so many changes of the address in a row, so that waits until a slider is let go.
  const toAddress = () => {
    const state = new URLSearchParams(sliders.map(({ name, values }) => [name, values[inputs[name].value]]));
    notice.textContent = "";
    if (root.closest(".bd-article")) history.replaceState(null, "", `?${state}${location.hash}`); // not in Jupyter
  };
  const fromAddress = () => {
    const state = new URLSearchParams(location.search);
    notice.textContent = "";
    for (const { name, values, index } of sliders) {
      const asked = Number(state.get(name) || NaN);
      const distances = values.map((value) => Math.abs(value - asked));
      const place = Number.isFinite(asked) ? distances.indexOf(Math.min(...distances)) : index;
      inputs[name].value = place;
      if (state.has(name) && values[place] !== asked) {
        notice.textContent += `The explorer has no ${name} = ${state.get(name)}, and shows ${values[place]}. `;
      }
    }
    redraw();
  };

  const pointAt = (event) => {
    const pointer = new DOMPoint(event.clientX, event.clientY).matrixTransform(axes.getScreenCTM().inverse());
    const distances = powers.map((power) => Math.abs(x(power) - pointer.x));
    const place = distances.indexOf(Math.min(...distances));
    if (event.type === "pointerdown" && event.isTrusted) svg.setPointerCapture(event.pointerId); // a drag may end outside
    if (event.type === "pointerdown" || event.buttons) inputs.P_db.value = place;
    redraw(place);
  };
  svg.addEventListener("pointermove", pointAt);
  svg.addEventListener("pointerdown", pointAt);
  svg.addEventListener("lostpointercapture", toAddress);
  svg.addEventListener("pointerleave", () => redraw());
  root.addEventListener("keydown", (event) => event.key.startsWith("Arrow") && event.stopPropagation()); // or the theme would turn the page

  for (const { name, values } of sliders) {
    const label = add(controls, "label");
    add(label, "span");
    inputs[name] = add(label, "input", { type: "range", name, min: 0, max: values.length - 1, autocomplete: "off" });
  }
  controls.addEventListener("input", () => redraw());
  controls.addEventListener("change", toAddress);
  addEventListener("pageshow", fromAddress); // after Back, a browser may have moved the sliders by itself
  addEventListener("popstate", fromAddress); // Back within this page
  fromAddress();
});
