// Turns each .irs-atlas into a form that reads the atlas in its data-model attribute. The address holds its state.
document.querySelectorAll(".irs-atlas:empty").forEach((root) => {
  const atlas = JSON.parse(root.dataset.model);
  const fields = {
    M: { words: "Elements", usual: "256", whole: true, least: 1 },
    block: { words: "Block, in symbols", usual: "100", whole: true, least: 1 },
    target: { words: "Outage target", usual: "1e-3", least: 1e-9, most: 0.9 },
    rho: { words: "Rate, in bit/s/Hz", usual: "1", least: 0.001, most: 20 },
    sigma2_db: { words: "Gain through one element, in dB", usual: "-120", least: -300, most: 300 },
    noise_dbm: { words: "Noise, in dBm", usual: "-100", least: -270, most: 330 },
  };
  const counted = { RRC: "rotation", TD: "sub-surface", ATD: "sub-surface", CT: "group" };
  const add = (parent, tag, attributes = {}, text = "") => {
    const node = Object.assign(document.createElement(tag), attributes);
    node.append(text);
    return parent.appendChild(node);
  };
  const decimal = (number) => number.toFixed(1).replace("-0.0", "0.0").replace("-", "−");
  const count = (number, thing) => `${number} ${thing}${number === 1 ? "" : "s"}`;

  const form = add(root, "form");
  for (const [name, { words }] of Object.entries(fields)) {
    add(add(form, "label", {}, words), "input", { name, autocomplete: "off", spellcheck: false });
  }
  const choice = add(add(form, "label", { className: "irs-wide" }, "Link"), "select", { name: "link" });
  Object.entries(atlas.conditions).forEach(([value, words]) => add(choice, "option", { value }, words));
  const answer = add(root, "div", { className: "irs-answer" });
  answer.setAttribute("aria-live", "polite");

  // The typed numbers, or else what is wrong with one of them.
  function question() {
    const asked = { link: choice.value };
    for (const [name, { words, whole, least, most = Infinity }] of Object.entries(fields)) {
      const text = form[name].value.trim().replace("−", "-");
      const number = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : NaN;
      if (!(number >= least && number <= most) || (whole && !Number.isInteger(number))) {
        const rule = whole ? `a whole number, at least ${least}` : `a number from ${least} to ${most}`;
        return { fault: `${words}: give ${rule}, written like ${fields[name].usual}.` };
      }
      asked[name] = number;
    }
    return asked;
  }

  // The one or two stops around a value, with the weights of a straight line on this scale. None outside them.
  function around(stops, value, scale) {
    const sorted = [...new Set(stops)].sort((a, b) => a - b);
    const above = sorted.findIndex((stop) => stop >= value);
    if (sorted[above] === value) return [{ stop: value, weight: 1 }];
    if (above <= 0) return [];
    const [low, high] = sorted.slice(above - 1);
    const weight = (scale(value) - scale(low)) / (scale(high) - scale(low));
    return [{ stop: low, weight: 1 - weight }, { stop: high, weight }];
  }

  // The points of the grid that surround the question, the nearest first.
  function corners({ M, block, target, rho, link }) {
    const cases = atlas.cases.filter((one) => one.condition === link);
    const found = [];
    for (const size of around(atlas.M, M, Math.log))
      for (const length of around(atlas.block, block, Math.log))
        for (const outage of around(cases.map((one) => one.target), target, Math.log))
          for (const rate of around(cases.map((one) => one.rho), rho, (r) => Math.log(2 ** r - 1))) {
            const map = cases.find((one) => one.target === outage.stop && one.rho === rate.stop);
            const place = [atlas.cases.indexOf(map), atlas.M.indexOf(size.stop), atlas.block.indexOf(length.stop)];
            found.push({ place, weight: size.weight * length.weight * outage.weight * rate.weight });
          }
    return found.sort((a, b) => b.weight - a.weight);
  }
  const at = (table, place) => place.reduce((part, index) => part[index], table);

  // The place of the computed cell whose tuned values are shown. A sparse map may lack the nearest corner.
  function nearestCell(map, { M, block }) {
    const distance = ([, i, j]) => Math.hypot(Math.log(atlas.M[i] / M), 2 * Math.log(atlas.block[j] / block));
    const places = atlas.M.flatMap((_, i) => atlas.block.map((_, j) => [map, i, j]));
    return places.filter((place) => at(atlas.computed, place)).sort((a, b) => distance(a) - distance(b))[0];
  }

  function valuesInWords(scheme, cell) {
    const value = (name) => at(atlas.values[name], cell)[atlas.scheme.indexOf(scheme)];
    return [
      value("settings") && count(value("settings"), counted[scheme] ?? "probe"),
      value("pilots") && `${count(value("pilots"), "pilot")} a probe`,
      value("delta") && `steps up to ${value("delta")} rad`,
      value("psi") && `threshold ${value("psi")} bit/s/Hz`,
      value("data_pilots") && count(value("data_pilots"), "data pilot"),
      value("bursts") > 1 && `${value("bursts")} bursts`,
      value("repeats") > 1 && `${value("repeats")} repeats`,
      value("feedback_bits") && `${count(value("feedback_bits"), "bit")} of feedback`,
    ].filter(Boolean).join(", ");
  }

  function showPowers(asked, near) {
    const budget = asked.noise_dbm - asked.sigma2_db;
    const rows = atlas.scheme.map((scheme, i) => {
      const parts = near.map(({ place, weight }) => weight * (at(atlas.power, place)[i] ?? Infinity));
      return { scheme, dbm: parts.reduce((sum, part) => sum + part, budget) };
    });
    const [first, ...others] = rows.sort((a, b) => a.dbm - b.dbm || 0);
    const cell = nearestCell(near[0].place[0], asked);
    const isStop = near.length === 1 && at(atlas.computed, near[0].place);
    const tied = others.filter((row) => row.dbm - first.dbm < (isStop ? atlas.tieDb : 2 * atlas.tieDb));
    const verdict = add(answer, "p", { className: "irs-winner" });
    const names = [first, ...tied].map((row) => row.scheme).join(" and ");
    add(verdict, "strong", {}, tied.length ? `${names} tie` : `${names} wins`);
    verdict.append(`, with ${decimal(first.dbm)} dBm (${decimal(first.dbm - 30)} dBW).`);
    const next = others[tied.length];
    if (next?.dbm < Infinity) verdict.append(` ${next.scheme} needs ${decimal(next.dbm - first.dbm)} dB more.`);

    const table = add(answer, "table", { className: "irs-table" });
    const heading = add(add(table, "thead"), "tr");
    ["Scheme", "dBm", "dBW", isStop ? "Values" : "Values nearby"].forEach((text) => add(heading, "th", {}, text));
    const body = add(table, "tbody");
    for (const { scheme, dbm } of rows) {
      const known = [decimal(dbm), decimal(dbm - 30), valuesInWords(scheme, cell)];
      const row = add(body, "tr");
      [scheme, ...(dbm < Infinity ? known : ["–", "–", "No power is enough here, or at a stop nearby."])].forEach(
        (text) => add(row, "td", {}, text),
      );
    }
    add(answer, "p", { className: "irs-trust" }, isStop ? trustAtStop() : trustBetween(cell, asked));
  }

  const trustAtStop = () => `This link was computed. Each power is good to about ${atlas.toleranceDb} dB.`;

  function trustBetween([map, i, j], { M }) {
    const { links, usual, winner, any } = atlas.error;
    const { target, rho } = atlas.cases[map];
    let words = "These powers are interpolated.";
    if (links) {
      words += ` On ${links} random links, a power was typically off by ${decimal(usual)} dB.`;
      words += ` The winner's was off by at most ${decimal(winner)} dB, and any other by at most ${decimal(any)}.`;
    }
    words += ` The values were tuned for ${atlas.M[i]} elements, a block of ${atlas.block[j]},`;
    words += ` an outage of ${target} and a rate of ${rho}.`;
    if (M % 4) words += ` TD and ATD may need several dB more than shown, since their parts must divide ${M} evenly.`;
    return words;
  }

  function showOutside({ link }) {
    const cases = atlas.cases.filter((one) => one.condition === link);
    const span = (values) => [...new Set([Math.min(...values), Math.max(...values)])].join(" to ");
    const words =
      `The atlas does not reach this link. With this choice under Link, it has ${span(atlas.M)} elements, ` +
      `blocks of ${span(atlas.block)}, outages of ${span(cases.map((one) => one.target))} and rates of ` +
      `${span(cases.map((one) => one.rho))}.`;
    add(answer, "p", { className: "irs-outside" }, words);
  }

  function showCommand({ M, block, target, rho, sigma2_db, noise_dbm, link }) {
    const costs = link === "moving" ? { coherence: block } : atlas.costs[link];
    const given = { M, block, target, rho, sigma2_db, noise_db: `"${noise_dbm} dBm"`, ...costs };
    const words = Object.entries(given).map(([name, value]) => `-p ${name} ${value}`);
    const line = add(answer, "p", {}, "For the exact answer, run: ");
    add(line, "code", { className: "irs-command" }, `irs run design ${words.join(" ")} --out results`);
  }

  function show() {
    answer.replaceChildren();
    const asked = question();
    if (asked.fault) return add(answer, "p", { className: "irs-fails" }, asked.fault);
    const near = corners(asked);
    near.length ? showPowers(asked, near) : showOutside(asked);
    showCommand(asked);
  }

  function fromAddress() {
    const state = new URLSearchParams(location.search);
    Object.entries(fields).forEach(([name, { usual }]) => (form[name].value = state.get(name) ?? usual));
    choice.value = Object.hasOwn(atlas.conditions, state.get("link")) ? state.get("link") : choice.options[0].value;
    show();
  }

  form.addEventListener("input", () => {
    history.replaceState(null, "", `?${new URLSearchParams(new FormData(form))}${location.hash}`);
    show();
  });
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("keydown", (event) => event.stopPropagation()); // or the theme would turn the page
  addEventListener("pageshow", fromAddress); // after Back, a browser may have refilled the form by itself
  fromAddress();
});
