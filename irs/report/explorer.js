// Draws each .irs-explorer from its data-model attribute. It looks values up and computes none.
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
  const legend = add(root, "div", { class: "irs-legend" });
  const lines = curves.map((curve) => {
    const look = { stroke: curve.colour, "stroke-width": 2.2, "stroke-dasharray": curve.dash, fill: "none" };
    const entry = add(legend, "div");
    add(add(entry, "svg", { width: 36, height: 10 }), "line", { x2: 30, y1: 5, y2: 5, ...look });
    add(entry, "span", {}, curve.label);
    return add(plot, "polyline", look);
  });

  const inputs = {};
  const redraw = () =>
    curves.forEach((curve, i) => {
      const logs = curve.dims.reduce((values, dim) => values[inputs[dim].value], curve.logs);
      lines[i].setAttribute("points", logs.map((log, j) => `${x(powers[j])},${y(log)}`).join(" "));
    });
  for (const { name, values, index } of sliders) {
    const label = add(controls, "label");
    const caption = add(label, "span");
    const input = add(label, "input", { type: "range", name, min: 0, max: values.length - 1, value: index });
    const show = () => {
      caption.textContent = `${{ rho: "ρ", tau: "τ", psi: "ψ" }[name] ?? name} = ${values[input.value]}`;
      input.setAttribute("aria-valuetext", values[input.value]);
    };
    input.addEventListener("input", () => (show(), redraw()));
    inputs[name] = input;
    show();
  }
  redraw();
});
