// The explorer's controls, plot and readout. book/real/explorer.ipynb writes the element that
// this fills, the extension's site.py loads it there, and link.js does the arithmetic.
"use strict";

(() => {
  const root = document.getElementById("link-explorer");
  const DEADLINES = Array.from({ length: 100 }, (_, i) => i + 1);
  // The colours show on light and dark pages, and the dashes tell the curves apart without them.
  const CURVES = [
    { key: "throughput", label: "Throughput", colour: "#12A67E", dash: [2, 4] },
    { key: "rule", label: "The paper’s rule (an\u00a0estimate)", colour: "#E0701F", dash: [8, 4] },
    { key: "exact", label: "Exact largest rate", colour: "#2B8CCB", dash: [] },
  ];
  const UNITS = { snr: "dB", rate: "b/Hz/s", deadline: "slots" };
  const RATES = Array.from({ length: 16 }, (_, i) => (i + 1) / 2);
  const THUMB = 16; // the width of a slider's handle, in pixels
  const USUAL_LIMIT = 4; // for truncated HARQ in the table, unless the controls give another

  // ---- The markup

  const option = (value, text, chosen) =>
    `<option value="${value}" ${value === chosen ? "selected" : ""}>${text}</option>`;

  const menu = (name, label, options, chosen) => `
    <div><label for="explorer-${name}">${label}</label>
    <select id="explorer-${name}" name="${name}">
      ${options.map(([value, text]) => option(value, text, chosen)).join("")}
    </select></div>`;

  const slider = (name, label, { min, max, step }, value) => `
    <div><label for="explorer-${name}">${label}</label>
    <b aria-hidden="true" data-shows="${name}"></b>
    <div class="explorer-track"><input id="explorer-${name}" name="${name}" type="range"
      min="${min}" max="${max}" step="${step}" value="${value}"></div></div>`;

  const row = ({ key, label, colour, dash }) => `
    <div><svg width="32" height="10" aria-hidden="true">
      <path d="M0,5H32" stroke="${colour}" stroke-width="2.5" stroke-dasharray="${dash}"/></svg>
    <span>${label}</span> <b data-shows="${key}"></b></div>`;

  const schemes = [
    ["arq", "ARQ"],
    ["cc", "HARQ, Chase combining"],
    ["ir", "HARQ, incremental redundancy"],
  ];
  const limits = [...[1, 2, 3, 4, 5, 6, 7, 8].map((m) => [m, m]), ["none", "none"]];
  const targets = [1, 2, 3, 4, 5, 6, 7, 8, 9].map((n) => [
    `1e-${n}`,
    `1 in ${(10 ** n).toLocaleString("en-GB")}`,
  ]);

  root.innerHTML = `
    <p class="explorer-notice" role="alert" data-shows="notice"></p>
    <form autocomplete="off" aria-label="Your link">
      ${menu("scheme", "Scheme", schemes, "cc")}
      ${menu("limit", "Limit on rounds", limits, "none")}
      ${menu("target", "Target: late packets", targets, "1e-5")}
      ${slider("snr", "Mean SNR", { min: 0, max: 30, step: 1 }, 10)}
      ${slider("rate", "Rate R", { min: RATES[0], max: RATES.at(-1), step: 0.5 }, 4)}
      ${slider("deadline", "Deadline", { min: 1, max: DEADLINES.at(-1), step: 1 }, 20)}
    </form>
    <div class="explorer-result" data-work="curves">
      <div class="explorer-readout" role="status" aria-atomic="true">
        <p data-shows="heading"></p>${CURVES.map(row).join("")}<p data-shows="reach"></p>
      </div>
      <div class="explorer-plot" role="img"></div>
    </div>
    <div class="explorer-best" data-work="comparison">
      <p><strong>Which scheme, at which R?</strong> <span data-shows="question"></span></p>
      <table>
        <thead><tr>
          <th>Scheme</th><th>Best R (b/Hz/s)</th><th>Source rate (b/Hz/s)</th><td></td>
        </tr></thead>
        <tbody></tbody>
      </table>
      <p data-shows="beyond"></p>
    </div>
    <p class="explorer-help">Point at the plot, tap it or move the deadline’s slider to read the
    values. The page’s address keeps your settings, so you can send it to a colleague, and
    <a href="#the-same-numbers-in-python">the Python below</a> follows them too.</p>`;
  const form = root.querySelector("form");
  const controls = form.elements;
  const frame = root.querySelector(".explorer-plot");
  const table = root.querySelector(".explorer-best tbody");

  /** The link of the controls, as link.js takes it. */
  function setting() {
    const { scheme, snr, rate, limit, target } = controls;
    return {
      scheme: scheme.value,
      snrDb: Number(snr.value),
      rate: Number(rate.value),
      limit: limit.value === "none" ? Infinity : Number(limit.value),
      target: Number(target.value),
    };
  }

  // ARQ has nothing to combine, so its limit is one round. HARQ gets its own limit back.
  let harqLimit = controls.limit.value;

  function followScheme() {
    if (!controls.limit.disabled) harqLimit = controls.limit.value;
    controls.limit.disabled = controls.scheme.value === "arq";
    controls.limit.value = controls.limit.disabled ? 1 : harqLimit;
  }

  // ---- The settings in the address

  /** The values that a control can have, as text, and the words that describe them. */
  function choices({ options, min, max, step, disabled }) {
    if (disabled) return { values: ["1"], described: "1 with ARQ" };
    if (options) {
      const values = [...options].map(({ value }) => value);
      return { values, described: `one of ${values.join(", ")}` };
    }
    const length = (max - min) / step + 1;
    const values = Array.from({ length }, (_, i) => String(Number(min) + i * step));
    return { values, described: `from ${min} to ${max} in steps of ${step}` };
  }

  function means(text, value) {
    return value === text.toLowerCase() || (text !== "" && Number(value) === Number(text));
  }

  /** A reader must not take the curves for those of a setting that was not used. */
  function readAddress() {
    form.reset();
    controls.limit.disabled = false;
    const given = new URLSearchParams(location.search);
    const faults = [];
    for (const control of controls) {
      const { name } = control;
      if (!given.has(name)) continue;
      const text = given.getAll(name).join(" and ").trim();
      given.delete(name);
      const { values, described } = choices(control);
      const value = values.find((each) => means(text, each));
      if (value) control.value = value;
      else faults.push(`${name} must be ${described}, not “${text}”, so it is ${control.value}`);
      followScheme();
    }
    for (const name of new Set(given.keys())) faults.push(`there is no setting “${name}”`);
    write("notice", faults.length ? `Not all of the address was used: ${faults.join("; ")}.` : "");
    if (faults.length) writeAddress();
  }

  let pending = null; // the timer of an address that is yet to be written

  function forgetPending() {
    clearTimeout(pending);
    pending = null;
  }

  function writeAddress() {
    forgetPending();
    const address = new URL(location);
    address.search = new URLSearchParams(new FormData(form));
    history.replaceState(null, "", address);
  }

  /** Safari refuses more than about three new addresses a second. */
  function writeAddressSoon() {
    pending ??= setTimeout(writeAddress, 350);
  }

  // ---- The plot

  let curves = null;
  let hovered = null; // a mouse reads another deadline without moving the slider
  const deadline = () => hovered ?? Number(controls.deadline.value);
  const ink = () => getComputedStyle(root).color;
  const size = () => ({ width: frame.clientWidth, height: frame.clientHeight });
  const faint = { stroke: "#8884", width: 1 };
  const font = "13px sans-serif";
  const axis = { stroke: ink, grid: faint, ticks: faint, font, labelFont: font, labelSize: 20 };
  const ticks = [1, 2, 5, 10, 20, 50, 100];

  const plot = new uPlot(
    {
      ...size(),
      padding: [10, 14, 0, 0],
      legend: { show: false },
      cursor: { show: false }, // uPlot's own follows only a mouse
      scales: {
        x: { time: false, distr: 3, range: [1, DEADLINES.at(-1)] },
        y: { range: (_, low, high) => [0, Math.max(1.05 * high, 0.01)] },
      },
      axes: [
        { ...axis, label: "Deadline (slots)", size: 30, splits: ticks, filter: (_, all) => all },
        { ...axis, label: "Source rate (b/Hz/s)", size: 54, values: (_, all) => all.map(String) },
      ],
      series: [
        {},
        ...CURVES.map(({ colour, dash }) => ({
          stroke: colour,
          width: 2.5,
          dash: dash.map((x) => x * devicePixelRatio),
          points: { show: false },
        })),
      ],
      hooks: { draw: [markDeadline] },
    },
    [[], [], [], []],
    frame,
  );

  function markDeadline({ ctx, bbox }) {
    if (!curves) return;
    const x = plot.valToPos(deadline(), "x", true);
    ctx.save();
    ctx.fillStyle = ink();
    ctx.fillRect(x - devicePixelRatio / 2, bbox.top, devicePixelRatio, bbox.height);
    for (const { key, colour } of CURVES) {
      const y = plot.valToPos(curves[key][deadline() - 1], "y", true);
      ctx.fillStyle = colour;
      ctx.beginPath();
      ctx.arc(x, y, 4.5 * devicePixelRatio, 0, 2 * Math.PI);
      ctx.fill();
    }
    ctx.restore();
  }

  // ---- The readout

  function digits(x) {
    if (x === 0) return "0";
    return x < 0.001 ? x.toExponential(2) : x.toPrecision(3);
  }

  const withUnit = (value, unit) => `${value} ${value == 1 && unit === "slots" ? "slot" : unit}`;

  function write(name, text) {
    const place = root.querySelector(`[data-shows="${name}"]`);
    if (place.textContent !== text) place.textContent = text; // or a screen reader repeats it
  }

  function show() {
    for (const [name, unit] of Object.entries(UNITS)) {
      write(name, withUnit(controls[name].value, unit));
      controls[name].setAttribute("aria-valuetext", withUnit(controls[name].value, unit));
    }
    if (!curves) return;
    plot.setData([DEADLINES, ...CURVES.map(({ key }) => curves[key])]);
    showDeadline();
  }

  function showDeadline() {
    if (!curves) return;
    write("heading", `At a deadline of ${withUnit(deadline(), "slots")}, in b/Hz/s:`);
    for (const { key } of CURVES) write(key, digits(curves[key][deadline() - 1]));
    const first = DEADLINES.find((d) => curves.exact[d - 1] > 0);
    const reach = first
      ? `The shortest deadline that can be met is ${withUnit(first, "slots")}.`
      : `No deadline up to ${DEADLINES.at(-1)} slots can be met.`;
    write("reach", reach);
    frame.setAttribute("aria-label", `The three rates below, against the deadline. ${reach}`);
    plot.redraw(false);
  }

  // ---- The best R of each scheme

  function truncatedLimit() {
    const { limit } = setting();
    return 1 < limit && limit < Infinity ? limit : USUAL_LIMIT;
  }

  function rivals() {
    const limit = truncatedLimit();
    const truncated = `Truncated HARQ, ${limit}\u00a0rounds`;
    return [
      { name: "ARQ", scheme: "arq", limit: 1 },
      { name: `${truncated}, Chase`, scheme: "cc", limit },
      { name: "Persistent HARQ, Chase", scheme: "cc", limit: Infinity },
      { name: `${truncated}, incremental`, scheme: "ir", limit },
      { name: "Persistent HARQ, incremental", scheme: "ir", limit: Infinity },
    ];
  }

  function describeBest(rate) {
    if (rate === null) return `below ${RATES[0]}`;
    if (rate === RATES[0]) return `${rate} or less`;
    if (rate === RATES.at(-1)) return `${rate} or more`;
    return String(rate);
  }

  function describeRange(best) {
    const rates = best.map(({ rate }) => rate);
    const sentences = [`R is tried in the slider’s steps, from ${RATES[0]} to ${RATES.at(-1)}.`];
    if (rates.includes(RATES[0]) || rates.includes(RATES.at(-1))) {
      sentences.push("Where an end of this range wins, the best R may lie beyond it and give more.");
    }
    if (rates.includes(null)) {
      sentences.push("Where the source rate is 0, only an R below this range can meet the target.");
    }
    return sentences.join(" ");
  }

  // The rows stay the same elements, so that a button keeps the keyboard's focus.
  for (const index of rivals().keys()) {
    const line = table.insertRow();
    line.innerHTML = `<th scope="row"></th><td></td><td></td><td><button disabled>Plot</button></td>`;
    line.querySelector("button").addEventListener("click", () => choose(compared[index]));
  }

  let compared = []; // each of the rivals, with its best rate

  function showComparison({ best }, [{ snrDb, target }, slots, schemes]) {
    compared = schemes.map((scheme, i) => ({ ...scheme, ...best[i] }));
    for (const [i, { name, rate, sourceRate }] of compared.entries()) {
      const [nameCell, rateCell, sourceCell] = table.rows[i].cells;
      nameCell.textContent = name;
      rateCell.textContent = describeBest(rate);
      sourceCell.textContent = digits(sourceRate);
      const button = table.rows[i].querySelector("button");
      button.ariaLabel = `Plot ${name}`;
      button.disabled = rate === null;
    }
    const late = `1 packet in ${Math.round(1 / target).toLocaleString("en-GB")}`;
    write("question", `At ${snrDb} dB, with at most ${late} later than ${withUnit(slots, "slots")}:`);
    write("beyond", describeRange(best));
  }

  function choose({ scheme, limit, rate }) {
    controls.scheme.value = scheme;
    followScheme();
    controls.limit.value = limit === Infinity ? "none" : limit;
    controls.rate.value = rate;
    changed();
    form.scrollIntoView({ block: "nearest" });
  }

  // ---- The notebook's own cell of Python, with the settings of the controls

  const code = document.querySelector(".tag_explorer-python pre");

  function showPython() {
    const { scheme, snrDb, rate, limit } = setting();
    const values = {
      snr_db: snrDb,
      R: rate,
      limit: limit === Infinity ? "None" : limit,
      combining: scheme === "ir" ? '"ir"' : '"chase"',
      deadline: controls.deadline.value,
      target: controls.target.value,
      M: truncatedLimit(),
    };
    // Each word of the code is an element, and a name first appears in "name = value".
    const words = [...code.children];
    for (const [name, value] of Object.entries(values)) {
      const place = words.findIndex((word) => word.textContent === name);
      words[place + 2].textContent = value;
    }
  }

  // ---- The work, in threads of its own, since a nearly full queue can take a second

  // A page opened from disk may not load a worker's file, so the worker gets the program as text.
  const PROGRAM = `
    const solver = (${linkSolver})();
    onmessage = ({ data }) => postMessage(solver[data.task](...data.question));`;

  /**
   * Returns a function that has link.js do `task` for the arguments that `ask` gives then. Of the
   * questions that come up while the thread is busy, only the latest is answered.
   */
  function inThread(task, ask, onAnswer) {
    const worker = new Worker(`data:text/javascript;charset=utf-8,${encodeURIComponent(PROGRAM)}`);
    const place = root.querySelector(`[data-work="${task}"]`);
    let question = null;

    function setBusy(busy) {
      place.ariaBusy = busy;
      root.ariaBusy = root.querySelector("[data-work][aria-busy=true]") !== null;
    }

    function renew() {
      const latest = ask();
      if (place.ariaBusy === "true" || isSame(latest, question)) return;
      question = latest;
      setBusy(true);
      worker.postMessage({ task, question });
    }

    worker.onmessage = ({ data }) => {
      setBusy(false);
      onAnswer(data, question);
      renew();
    };
    // Old numbers must not pass for those of the new setting.
    worker.onerror = () => {
      root.textContent = "This browser could not compute the curves. The code below gives them too.";
      root.ariaBusy = false;
    };
    return renew;
  }

  const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

  // The curves are found to 0.5%, for speed. The comparison brings one point to the table's 0.1%.
  let drawnFor = null;
  let refined = null;

  function refine() {
    if (refined && isSame(refined.link, drawnFor)) curves.exact[refined.slots - 1] = refined.exact;
    show();
  }

  const renewCurves = inThread(
    "curves",
    () => [setting(), DEADLINES],
    (answer, [link]) => {
      curves = answer;
      drawnFor = link;
      refine();
    },
  );
  const renewComparison = inThread(
    "comparison",
    () => [setting(), Number(controls.deadline.value), rivals(), RATES],
    (answer, question) => {
      const [link, slots] = question;
      refined = { link, slots, exact: answer.exact };
      showComparison(answer, question);
      refine();
    },
  );

  function update() {
    hovered = null;
    renewCurves();
    renewComparison();
    show();
    showPython();
  }

  // ---- What the reader does

  function changed() {
    write("notice", "");
    followScheme();
    writeAddressSoon();
    update();
  }

  // A finger that lands may be about to scroll or zoom. It counts once it taps or moves sideways.
  let finger = null;

  function land(event) {
    finger = { x: event.screenX, y: event.screenY, slides: false };
  }

  function slides(event) {
    const across = Math.abs(event.screenX - finger.x);
    const down = Math.abs(event.screenY - finger.y);
    finger.slides ||= across > Math.max(2 * down, 10);
    return finger.slides;
  }

  /** Returns whether the event is that of a mouse with its button down, or of a sliding finger. */
  function drags(event) {
    if (!event.buttons || !event.isPrimary) return false;
    return event.pointerType === "mouse" || (finger !== null && slides(event));
  }

  function deadlineAt(event) {
    const across = event.clientX - plot.over.getBoundingClientRect().left;
    const slots = Math.round(plot.posToVal(across, "x"));
    return Math.min(Math.max(slots, 1), DEADLINES.at(-1));
  }

  function setDeadline(event) {
    controls.deadline.value = deadlineAt(event);
    changed();
  }

  root.addEventListener("pointerdown", land);
  frame.addEventListener("click", setDeadline);
  frame.addEventListener("pointermove", (event) => {
    if (drags(event)) setDeadline(event);
    else if (event.pointerType === "mouse") hovered = deadlineAt(event);
    showDeadline();
  });
  frame.addEventListener("pointerleave", () => {
    hovered = null;
    showDeadline();
  });

  // A browser's slider jumps to a finger as it lands. So on a touch screen explorer.css lets
  // pointers pass through to the track around the slider, which treats them as the plot does.
  for (const track of form.querySelectorAll(".explorer-track")) {
    const slider = track.querySelector("input");
    const follow = (event) => {
      if (event.target !== track) return;
      const { left, width } = track.getBoundingClientRect();
      const fraction = (event.clientX - left - THUMB / 2) / (width - THUMB);
      slider.value = Number(slider.min) + fraction * (slider.max - slider.min);
      changed();
    };
    track.addEventListener("pointerdown", ({ target, pointerId }) => {
      if (target === track) track.setPointerCapture(pointerId); // a drag may stray from it
    });
    track.addEventListener("click", follow);
    track.addEventListener("pointermove", (event) => drags(event) && follow(event));
  }

  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", changed);

  // A link within the page makes a new step of the history, which Back undoes with its settings.
  document.addEventListener("click", ({ target }) => {
    if (pending && target.closest("a")) writeAddress();
  });
  addEventListener("popstate", () => {
    forgetPending();
    readAddress();
    update();
  });

  new ResizeObserver(() => plot.setSize(size())).observe(frame);
  new MutationObserver(() => plot.redraw(false, true)).observe(document.documentElement, {
    attributeFilter: ["data-theme"],
  });

  document.querySelector(".tag_explorer-python .cell_output")?.remove(); // it is of one setting
  readAddress();
  update();
})();
