// The front page's picture: the paths through a surface as arrows, and what each scheme does to their sum.
// It simulates the paper's model by itself, so a test can set its numbers beside those of irs.
(() => {
  const [M, POWER, RATE] = [12, 0.5, 1]; // elements, watts, and bit/s/Hz
  const [ROTATIONS, PARTS, PROBES, STEP, BLOCK] = [3, 3, 30, 0.63, 500];
  const NEEDED = (2 ** RATE - 1) / POWER; // the gain that carries the rate
  const BLOCKS = 20000;

  // A seeded linear congruential generator, so that every reader starts from the same picture.
  let state = 14;
  const uniform = () => ((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) + 0.5) / 2 ** 32;
  const anyAngle = () => 2 * Math.PI * uniform();
  const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

  // A path has a length and an angle. Its length is the product of two Rayleigh amplitudes.
  const newChannel = () => times(M, () => ({ length: Math.sqrt(Math.log(uniform()) * Math.log(uniform())), angle: anyAngle() }));
  const turned = (paths, by) => paths.map(({ length, angle }) => ({ length, angle: angle + by(angle) }));
  const corners = (paths) => {
    const points = [[0, 0]];
    for (const { length, angle } of paths) {
      const [x, y] = points.at(-1);
      points.push([x + length * Math.cos(angle), y + length * Math.sin(angle)]);
    }
    return points;
  };
  const gain = (paths) => Math.hypot(...corners(paths).at(-1)) ** 2;
  const rate = (paths) => Math.log2(1 + POWER * gain(paths));
  const subSurfaces = (paths) => times(PARTS, (n) => paths.slice((n * M) / PARTS, ((n + 1) * M) / PARTS));

  const rounded = (bits) => (Math.floor(100 * bits) / 100).toFixed(2); // downwards, so that 0.999 is not shown as enough

  // Each scheme gives the steps to show, and the rate of the whole block. A step has its paths, its words, and
  // perhaps several rotations whose sums are all shown.
  const SCHEMES = {
    Conventional(paths) {
      return { steps: [[paths, "The phases are random, and stay as they are."]], rate: rate(paths) };
    },
    RRC(paths) {
      const uses = times(ROTATIONS, (t) => (t ? turned(paths, anyAngle) : paths));
      const steps = uses.map((use, t) => {
        const rates = uses.slice(0, t + 1).map((one) => rounded(rate(one)));
        const words = `Rotation ${t + 1} of ${ROTATIONS}. Each sum shows its rate: ${rates.join(", ")}. The message is spread over all rotations, so their mean rate counts.`;
        return [use, words, uses.slice(0, t + 1)];
      });
      return { steps, rate: uses.reduce((sum, use) => sum + rate(use), 0) / ROTATIONS };
    },
    OBF(paths) {
      const steps = [[paths, "It starts from random phases."]];
      let [best, bits] = [paths, rate(paths)];
      for (let t = 2; t <= PROBES; t++) {
        const probe = turned(best, () => STEP * (2 * uniform() - 1));
        bits += rate(probe);
        if (gain(probe) > gain(best)) best = probe;
        steps.push([best, `Try ${t} of ${PROBES}. A small random change is kept if the sum grows.`]);
      }
      steps.at(-1)[1] = `After ${PROBES} tries, it keeps the best for the rest of ${BLOCK} symbols. The mean rate of all symbols counts.`;
      return { steps, rate: (bits + (BLOCK - PROBES) * rate(best)) / BLOCK };
    },
    TD(paths) {
      const parts = subSurfaces(paths);
      const best = parts.reduce((one, other) => (gain(other) > gain(one) ? other : one));
      const steps = parts.map((part, n) => [part, `Only part ${n + 1} of ${PARTS} is on, and is measured.`]);
      steps.push([best, `Part ${parts.indexOf(best) + 1} was the strongest, so it stays on.`]);
      return { steps, rate: rate(best) };
    },
    ATD(paths) {
      const parts = subSurfaces(paths);
      const chosen = parts.findIndex((part, n) => n === PARTS - 1 || rate(part) >= RATE);
      const steps = times(chosen, (n) => [parts[n], `Part ${n + 1} is too weak.`]);
      const why = chosen < PARTS - 1 ? "is good enough" : "is the last one";
      steps.push([parts[chosen], `Part ${chosen + 1} ${why}, so it stays on.`]);
      return { steps, rate: rate(parts[chosen]) };
    },
    CT(paths) {
      const aligned = turned(paths, (angle) => -angle);
      const steps = [[paths, "Every path is measured."], [aligned, "Every path is measured, and turned the same way."]];
      return { steps, rate: rate(aligned) };
    },
  };

  const statistics = {};
  const measure = (name) => {
    const resume = state;
    let [lost, gains] = [0, 0];
    state = 1; // TD and ATD then see the same channels, and lose the same blocks
    for (let i = 0; i < BLOCKS; i++) {
      const block = SCHEMES[name](newChannel());
      lost += block.rate < RATE;
      gains += gain(block.steps.at(-1)[0]);
    }
    state = resume;
    return { lost, meanGain: gains / BLOCKS };
  };

  const root = document.querySelector(".irs-live");
  const svg = root.querySelector("svg");
  const draw = (tag, attributes, text = "") => {
    const node = document.createElementNS(svg.namespaceURI, tag);
    Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
    node.textContent = text;
    svg.querySelector("g").append(node);
  };
  const say = (part, words) => (root.querySelector(`[data-says=${part}]`).textContent = words);
  let blocks, view, timer, chosen;

  // One view serves all steps of a scheme. The disc has the same gain in every view, and so shows the scale.
  const fit = (steps) => {
    const radius = Math.sqrt(NEEDED);
    const walks = steps.flatMap(([paths]) => corners(paths));
    const points = [...walks, [-radius, -radius], [radius, radius]];
    const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
    const [left, right, bottom, top] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    const scale = Math.min(410 / (right - left), 200 / (top - bottom));
    const at = ([x, y]) => [240 + scale * (x - (left + right) / 2), 125 - scale * (y - (bottom + top) / 2)];
    return { at, radius: scale * radius };
  };

  const useChannel = (paths) => {
    blocks = Object.fromEntries(Object.entries(SCHEMES).map(([name, run]) => [name, run(paths)]));
    // Turning all paths together changes no gain. This turn lays OBF's long chain along the page.
    const [x, y] = corners(blocks.OBF.steps.at(-1)[0]).at(-1);
    const laid = (paths) => turned(paths, () => -Math.atan2(y, x));
    for (const step of Object.values(blocks).flatMap((block) => block.steps)) {
      if (step !== blocks.CT.steps.at(-1)) step[0] = laid(step[0]);
      step[2] &&= step[2].map(laid);
    }
  };

  // Each label stands just beyond its tip. Where an earlier one is in the way, it moves towards the middle line.
  const labelPlaces = (start, tips) => {
    const places = [];
    for (const tip of tips) {
      const angle = Math.atan2(tip[1] - start[1], tip[0] - start[0]);
      let [x, y] = [tip[0] + 20 * Math.cos(angle), tip[1] + 13 * Math.sin(angle)];
      const shift = y < 125 ? 1 : -1;
      while (places.some((other) => Math.abs(other[0] - x) < 40 && Math.abs(other[1] - y) < 20)) y += shift;
      places.push([x, y]);
    }
    return places;
  };

  const show = (step) => {
    const [paths, words, rotations] = step;
    const start = view.at([0, 0]);
    const arrow = ([x1, y1], [x2, y2], kind) => draw("line", { x1, y1, x2, y2, class: kind });
    const tips = (rotations ?? [paths]).map((one) => view.at(corners(one).at(-1)));
    const lift = step === blocks.CT.steps.at(-1) ? 14 : 0; // or the straight chain would hide its sum
    const points = corners(paths).map(view.at).map(([x, y]) => [x, y - lift]);
    svg.querySelector("g").replaceChildren();
    draw("circle", { cx: start[0], cy: start[1], r: view.radius });
    tips.forEach((tip) => arrow(start, tip, "irs-sum"));
    points.slice(1).forEach((point, i) => arrow(points[i], point, "irs-path"));
    if (rotations) labelPlaces(start, tips).forEach(([x, y], t) => draw("text", { x, y }, rounded(rate(rotations[t]))));
    say("step", rotations ? words : `${words} The gain is ${(Math.floor(10 * gain(paths)) / 10).toFixed(1)}, and the message needs ${NEEDED}.`);
  };

  const conclude = () => {
    const carried = blocks[chosen].rate;
    const fate = carried < RATE ? "is lost" : "arrives";
    say("block", `This block carries ${rounded(carried)} bit/s/Hz and needs ${RATE}, so its message ${fate}.`);
    const { lost, meanGain } = (statistics[chosen] ??= measure(chosen));
    const [count, all] = [lost, BLOCKS].map((number) => number.toLocaleString("en"));
    say("many", `Of ${all} random blocks, this scheme loses ${count}, and its mean gain is ${meanGain.toFixed(1)}.`);
  };

  const play = (name) => {
    clearTimeout(timer);
    chosen = name;
    for (const button of root.querySelectorAll("[data-scheme]")) {
      button.setAttribute("aria-pressed", button.dataset.scheme === name);
      if (button.dataset.scheme === name) root.style.setProperty("--scheme", button.style.getPropertyValue("--scheme"));
    }
    say("block", "");
    say("many", "");
    const { steps } = blocks[name];
    view = fit(steps);
    const next = (i) => {
      show(steps[i]);
      if (i === steps.length - 1) conclude();
      else timer = setTimeout(next, steps.length > 10 ? 130 : 1300, i + 1);
    };
    next(matchMedia("(prefers-reduced-motion: reduce)").matches ? steps.length - 1 : 0);
  };

  const fadedChannel = () => {
    for (;;) {
      const paths = newChannel();
      if (gain(paths) < NEEDED) return paths;
    }
  };

  root.addEventListener("click", ({ target }) => {
    const button = target.closest("button");
    if (!button) return;
    if (!button.dataset.scheme) useChannel(fadedChannel());
    play(button.dataset.scheme ?? chosen);
  });
  useChannel(fadedChannel());
  play("Conventional");
})();
