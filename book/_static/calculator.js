// Turns each .irs-atlas into a form that reads the atlas in its data-model attribute. The address holds its state.
document.querySelectorAll(".irs-atlas:empty").forEach((root) => {
  const atlas = JSON.parse(root.dataset.model);
  const fields = {
    M: { words: "Elements", usual: "256", whole: true, least: 1 },
    block: { words: "Block, in symbols", usual: "100", whole: true, least: 1, moving: false },
    speed: { words: "Speed, in m/s", usual: "1.4", least: 0.001, most: 10000, moving: true },
    carrier_ghz: { words: "Carrier, in GHz", usual: "2.4", least: 0.01, most: 1000, moving: true },
    bandwidth_khz: { words: "Bandwidth, in kHz", usual: "100", least: 0.1, most: 1e7, moving: true },
    target: { words: "Outage target", usual: "1e-3", least: 1e-9, most: 0.9 },
    rho: { words: "Rate, in bit/s/Hz", usual: "1", least: 0.001, most: 20 },
    sigma2_db: { words: "Gain through one element, in dB", usual: "-120", least: -300, most: 0 },
    noise_dbm: { words: "Noise, in dBm", usual: "-100", least: -270, most: 30 },
  };
  // The axes of the atlas. Beyond its easy end, a link needs no more power than at that end.
  const axes = {
    M: { words: "a number of elements", easy: "high" },
    block: { words: "a block", easy: "high" },
    coherence: { words: "a coherence", easy: "high" },
    target: { words: "an outage target", easy: "high" },
    rho: { words: "a rate", easy: "low" },
  };
  const counted = { RRC: "rotation", TD: "sub-surface", ATD: "sub-surface", CT: "group" };
  const add = (parent, tag, attributes = {}, text = "") => {
    const node = Object.assign(document.createElement(tag), attributes);
    node.append(text);
    return parent.appendChild(node);
  };
  const decimal = (number) => number.toFixed(1).replace("-0.0", "0.0").replace("-", "−");
  const plain = (number) => number.toLocaleString("en", { maximumSignificantDigits: number < 1000 ? 3 : 15 });
  const count = (number, thing) => `${plain(number)} ${thing}${number === 1 ? "" : "s"}`;
  const inBothUnits = (dbm) => `${decimal(dbm)} dBm (${decimal(dbm - 30)} dBW)`;
  const at = (table, place) => place.reduce((part, index) => part[index], table);
  const logSnr = (rho) => Math.log(2 ** (rho / atlas.dataShare) - 1);

  const form = add(root, "form");
  const choice = add(add(form, "label", { className: "irs-wide" }, "Link"), "select", { name: "link" });
  Object.entries(atlas.links).forEach(([value, words]) => add(choice, "option", { value }, words));
  for (const [name, { words }] of Object.entries(fields)) {
    add(add(form, "label", {}, words), "input", { name, autocomplete: "off", spellcheck: false });
  }
  const answer = add(root, "div", { className: "irs-answer" });
  answer.setAttribute("aria-live", "polite");
  const isAsked = (name) => fields[name].moving !== (choice.value !== "moving");

  // The typed numbers, or else what is wrong with one of them.
  function question() {
    const asked = { link: choice.value };
    for (const name of Object.keys(fields).filter(isAsked)) {
      const { words, usual, whole, least, most = Infinity } = fields[name];
      const text = form[name].value.trim().replace("−", "-");
      const number = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : NaN;
      if (number > most && -number >= least) return { fault: `${words}: it needs its minus. Did you mean ${-number}?` };
      if (!(number >= least && number <= most) || (whole && !Number.isInteger(number))) {
        const rule = whole ? `a whole number, at least ${least}` : `a number from ${least} to ${most}`;
        return { fault: `${words}: give ${rule}, written like ${usual}.` };
      }
      asked[name] = number;
    }
    if (asked.speed) asked.coherence = (0.3 / asked.carrier_ghz) * (1e3 * asked.bandwidth_khz) / (4 * asked.speed);
    return asked;
  }

  // The question moved onto the atlas, with the ends that it passed.
  function ontoAtlas(asked) {
    const maps = atlas.cases.filter((one) => one.link === asked.link);
    const [nearest, passed] = [{ ...asked }, []];
    for (const name of Object.keys(axes).filter((name) => name in asked)) {
      const stops = name === "M" ? atlas.M : maps.flatMap((one) => one[name]);
      nearest[name] = Math.min(Math.max(asked[name], Math.min(...stops)), Math.max(...stops));
      if (nearest[name] !== asked[name]) passed.push({ name, end: asked[name] > nearest[name] ? "high" : "low" });
    }
    return { nearest, passed };
  }

  // The one or two stops around a value, with the weights of a straight line on this scale.
  function around(stops, value, scale) {
    const sorted = [...new Set(stops)].sort((a, b) => a - b);
    const above = sorted.findIndex((stop) => stop >= value);
    if (sorted[above] === value) return [{ stop: value, weight: 1 }];
    const [low, high] = sorted.slice(above - 1);
    const weight = (scale(value) - scale(low)) / (scale(high) - scale(low));
    return [{ stop: low, weight: 1 - weight }, { stop: high, weight }];
  }

  // The points of these maps that surround the question, the nearest first.
  function corners(maps, { M, target, rho }, block) {
    const found = [];
    for (const size of around(atlas.M, M, Math.log))
      for (const length of around(atlas.block, block, Math.log))
        for (const outage of around(maps.map((one) => one.target), target, Math.log))
          for (const rate of around(maps.map((one) => one.rho), rho, logSnr)) {
            const map = maps.find((one) => one.target === outage.stop && one.rho === rate.stop);
            const place = [atlas.cases.indexOf(map), atlas.M.indexOf(size.stop), atlas.block.indexOf(length.stop)];
            found.push({ place, weight: size.weight * length.weight * outage.weight * rate.weight });
          }
    return found.sort((a, b) => b.weight - a.weight);
  }

  // Each block that is tried, with its corners. On a link that moves, that is each share of the coherence with a map.
  function blocksToTry(asked) {
    const maps = atlas.cases.filter((one) => one.link === asked.link);
    return [...new Set(maps.map((one) => one.share))].flatMap((share) => {
      const own = maps.filter((one) => one.share === share);
      const [block, [shortest, longest]] = [share ? share * asked.coherence : asked.block, own[0].block];
      return block >= shortest && block <= longest ? [{ block, near: corners(own, asked, block) }] : [];
    });
  }

  // Each scheme at its best block, from the least power up.
  function ranking(asked) {
    const [tried, byPower] = [blocksToTry(asked), (a, b) => a.dbm - b.dbm || 0];
    const atBlock = (scheme, i, { block, near }) => {
      const parts = near.map(({ place, weight }) => weight * (at(atlas.power, place)[i] ?? Infinity));
      const dbm = parts.reduce((sum, part) => sum + part, asked.noise_dbm - asked.sigma2_db);
      const isComputed = near.length === 1 && at(atlas.computed, near[0].place);
      return { scheme, dbm, isComputed, block: Math.round(block), cell: cellOfValues(near[0].place[0], asked.M, block) };
    };
    return atlas.scheme.map((scheme, i) => tried.map((one) => atBlock(scheme, i, one)).sort(byPower)[0]).sort(byPower);
  }

  // The nearest computed point whose block is no longer than this one, so that its pilots and feedback fit.
  function cellOfValues(map, M, block) {
    const distance = ([, i, j]) => Math.hypot(Math.log(atlas.M[i] / M), Math.log(atlas.block[j] / block));
    const places = atlas.M.flatMap((_, i) => atlas.block.map((_, j) => [map, i, j]));
    const fitting = places.filter((place) => at(atlas.computed, place) && atlas.block[place[2]] <= block);
    return fitting.sort((a, b) => distance(a) - distance(b))[0];
  }

  // A surface has no more parts than elements, and sub-surfaces must be equal.
  function settingsInWords(scheme, settings, M) {
    if (!["CT", "TD", "ATD"].includes(scheme)) return count(settings, counted[scheme] ?? "probe");
    const parts = Math.min(settings, M);
    const rest = scheme !== "CT" && M % parts ? ` on ${M - (M % parts)} of the elements` : "";
    return count(parts, counted[scheme]) + rest;
  }

  function valuesInWords({ scheme, cell, block }, { M, coherence }) {
    const value = (name) => at(atlas.values[name], cell)[atlas.scheme.indexOf(scheme)];
    return [
      coherence && `a block of ${plain(block)}`,
      value("settings") && settingsInWords(scheme, value("settings"), M),
      value("pilots") && `${count(value("pilots"), "pilot")} a probe`,
      value("delta") && `steps up to ${value("delta")} rad`,
      value("psi") && `threshold ${value("psi")} bit/s/Hz`,
      value("data_pilots") && count(value("data_pilots"), "data pilot"),
      value("bursts") > 1 && `${value("bursts")} bursts`,
      value("repeats") > 1 && `${value("repeats")} repeats`,
      value("feedback_bits") && `at most ${count(value("feedback_bits"), "bit")} of feedback`,
    ].filter(Boolean).join(", ");
  }

  function showPowers(asked) {
    const rows = ranking(asked);
    const [first, ...others] = rows;
    const tied = others.filter((row) => row.dbm - first.dbm < (first.isComputed ? 1 : 2) * atlas.tieDb);
    const verdict = add(answer, "p", { className: "irs-winner" });
    const names = [first, ...tied].map((row) => row.scheme).join(" and ");
    add(verdict, "strong", {}, tied.length ? `${names} tie` : `${names} wins`);
    verdict.append(`, with ${inBothUnits(first.dbm)}.`);
    const next = others[tied.length];
    if (next?.dbm < Infinity) verdict.append(` ${next.scheme} needs ${decimal(next.dbm - first.dbm)} dB more.`);
    showCoherence(asked, ` ${first.scheme} does best with a block of ${count(first.block, "symbol")}.`);

    const table = add(answer, "table", { className: "irs-table" });
    const heading = add(add(table, "thead"), "tr");
    const columns = ["Scheme", "dBm", "dBW", first.isComputed ? "Values" : "Values to start from"];
    columns.forEach((text) => add(heading, "th", {}, text));
    const body = add(table, "tbody");
    for (const one of rows) {
      const known = [decimal(one.dbm), decimal(one.dbm - 30), valuesInWords(one, asked)];
      const cells = one.dbm < Infinity ? known : ["–", "–", "No power is enough here, or at a point nearby."];
      const row = add(body, "tr");
      [one.scheme, ...cells].forEach((text) => add(row, "td", {}, text));
    }
    const computed = `This link was computed. Each power is good to about ${atlas.toleranceDb} dB.`;
    add(answer, "p", { className: "irs-trust" }, first.isComputed ? computed : trustBetween(asked));
  }

  function showCoherence({ coherence }, more = "") {
    if (!coherence) return;
    const symbols = count(coherence < 10 ? coherence : Math.round(coherence), "symbol");
    const words = `The coherence is ${symbols}: in that time you move a quarter of a wavelength.`;
    add(answer, "p", { className: "irs-coherence" }, words + more);
  }

  function trustBetween({ M }) {
    const { links, usual, winner, any } = atlas.error;
    let words = "These powers are interpolated, and the values were tuned for a link nearby.";
    if (links) {
      words += ` On ${links} random links, a power was typically off by ${decimal(usual)} dB.`;
      words += ` The winner's was off by at most ${decimal(winner)} dB, and any other by at most ${decimal(any)}.`;
    }
    if (M % 4) words += ` TD and ATD may need several dB more than shown, since their parts must divide ${M} evenly.`;
    return words;
  }

  // The margin of the bound is the largest error that the winner's power has shown.
  function showBeyond(asked, nearest, passed) {
    const harder = passed.filter(({ name, end }) => end !== axes[name].easy);
    if (!harder.length) {
      const [first] = ranking(nearest);
      const verdict = add(answer, "p", { className: "irs-winner" });
      const margin = Math.max(atlas.toleranceDb, atlas.error.winner ?? 0);
      add(verdict, "strong", {}, `${first.scheme} needs at most ${inBothUnits(first.dbm + margin)}.`);
      verdict.append(" This is a bound: your link is easier than the nearest one in the atlas.");
    }
    showCoherence(asked);
    const ends = (harder.length ? harder : passed).map(({ name, end }) => {
      const words = `For this kind of link, the atlas reaches ${axes[name].words} of ${plain(nearest[name])}`;
      return `${words}, and yours is ${end === "high" ? "higher" : "lower"}.`;
    });
    if (harder.length) ends.push("Your link needs more power than that one, so the atlas has no safe answer.");
    add(answer, "p", { className: "irs-outside" }, ends.join(" "));
  }

  function showCommand({ M, block, speed, carrier_ghz, bandwidth_khz, target, rho, sigma2_db, noise_dbm, link }) {
    const motion = { speed, frequency_hz: `${carrier_ghz}GHz`, bandwidth_hz: `${bandwidth_khz}kHz` };
    const costs = speed ? motion : { block, ...atlas.costs[link] };
    const given = { M, ...costs, target, rho, sigma2_db, noise_db: `"${noise_dbm} dBm"` };
    const words = Object.entries(given).map(([name, value]) => `-p ${name} ${value}`);
    const line = add(answer, "p", {}, "For the exact answer, run: ");
    add(line, "code", { className: "irs-command" }, `irs run design ${words.join(" ")} --out results`);
  }

  function show() {
    for (const name of Object.keys(fields)) form[name].parentNode.hidden = form[name].disabled = !isAsked(name);
    answer.replaceChildren();
    const asked = question();
    if (asked.fault) return add(answer, "p", { className: "irs-fails" }, asked.fault);
    const { nearest, passed } = ontoAtlas(asked);
    passed.length ? showBeyond(asked, nearest, passed) : showPowers(asked);
    showCommand(asked);
  }

  function fromAddress() {
    const state = new URLSearchParams(location.search);
    Object.entries(fields).forEach(([name, { usual }]) => (form[name].value = state.get(name) ?? usual));
    choice.value = Object.hasOwn(atlas.links, state.get("link")) ? state.get("link") : choice.options[0].value;
    show();
  }

  form.addEventListener("input", () => {
    show();
    history.replaceState(null, "", `?${new URLSearchParams(new FormData(form))}${location.hash}`);
  });
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("keydown", (event) => event.stopPropagation()); // or the theme would turn the page
  addEventListener("pageshow", fromAddress); // after Back, a browser may have refilled the form by itself
  addEventListener("popstate", fromAddress); // Back within this page
  fromAddress();
});
