// The explorer's arithmetic, for one link in Rayleigh fading. It repeats a small part of ecpaper,
// since a browser has no Python; tests/publish/test_explorer.py holds the two together.
// Throughout, T is the number of slots that a packet takes, and p[m - 1] is P(T = m).
"use strict";

/** All is inside one function, so that its text can be handed to a worker. */
function linkSolver() {
  // The ratios by which a search brackets the largest rate. The second is the package's.
  const ROUGH = 1.005;
  const FINE = 1.001;
  const IR_ROUNDS = 40; // more have a chance below 1e-20 at 0 dB and R = 8, the controls' worst

  const sum = (values) => values.reduce((a, b) => a + b, 0);

  /** tails(p)[m] is the sum of p[m], p[m + 1], ...: added from the far end, to keep its digits. */
  function tails(p) {
    const out = new Float64Array(p.length + 1);
    for (let m = p.length - 1; m >= 0; m--) out[m] = out[m + 1] + p[m];
    return out;
  }

  // ---- From the channel to the rounds

  /** With Chase combining and no limit, T - 1 is Poisson with this mean. */
  function chaseRounds(mean) {
    const p = [Math.exp(-mean)];
    while (p.length < 2 * mean + 40) p.push((p.at(-1) * mean) / p.length);
    return p;
  }

  /**
   * With incremental redundancy, a round brings Y = ln(1 + SNR) nats. The chance that round m is
   * the first to pass x nats is P(Y > x) for m = 1, and each further round convolves it with the
   * density of Y. This is the trapezoid rule on n intervals, which adds only positive terms.
   */
  function convolvedRounds(snr, nats, n) {
    const h = nats / n;
    let passes = Float64Array.from({ length: n + 1 }, (_, i) => Math.exp(-Math.expm1(i * h) / snr));
    const density = passes.map((x, i) => (x * Math.exp(i * h)) / snr);
    const p = [passes[n]];
    while (p.length < IR_ROUNDS) {
      const next = new Float64Array(n + 1);
      for (let i = 1; i <= n; i++) {
        let x = (density[0] * passes[i] + density[i] * passes[0]) / 2;
        for (let j = 1; j < i; j++) x += density[j] * passes[i - j];
        next[i] = h * x;
      }
      passes = next;
      p.push(passes[n]);
    }
    return p;
  }

  const convolved = new Map(); // the sliders have some 500 pairs of SNR and rate

  /** Richardson extrapolation, in the logarithm so that the result stays positive. */
  function incrementalRounds(snr, rate) {
    const key = `${snr} ${rate}`;
    if (!convolved.has(key)) {
      const coarse = convolvedRounds(snr, rate * Math.LN2, 200);
      const fine = convolvedRounds(snr, rate * Math.LN2, 400);
      const extrapolated = fine.map((x, m) => x * Math.cbrt(x / coarse[m]));
      convolved.set(key, extrapolated);
    }
    return convolved.get(key);
  }

  /** One attempt: P_m for its rounds, and the chance Q_M that the packet must be sent afresh. */
  function attempt({ scheme, snrDb, rate, limit }) {
    const snr = 10 ** (snrDb / 10);
    const threshold = (2 ** rate - 1) / snr;
    const p = scheme === "ir" ? incrementalRounds(snr, rate) : chaseRounds(threshold);
    const rounds = Math.min(scheme === "arq" ? 1 : limit, p.length);
    const total = sum(p); // 1, but for the quadrature's error
    const decodes = p.slice(0, rounds).map((x) => x / total);
    return { decodes, fails: tails(p)[rounds] / total, threshold };
  }

  function meanSlots({ decodes, fails }) {
    const ifDecoded = sum(decodes.map((p, i) => p * (i + 1)));
    const perAttempt = ifDecoded + fails * decodes.length;
    return perAttempt / sum(decodes);
  }

  // ---- The paper's rule: R psi / ln E exp(psi T)

  function ruleRate(setting, tried, psi) {
    return (setting.rate * psi) / logMoment(setting, tried, psi);
  }

  /** ln E exp(psi T), which is the denominator of eq. (38). */
  function logMoment(setting, { decodes, fails, threshold }, psi) {
    const unlimited = setting.scheme !== "arq" && setting.limit === Infinity;
    if (unlimited && setting.scheme === "cc") return psi + threshold * Math.expm1(psi);
    const terms = decodes.map((p, i) => p * Math.exp(psi * (i + 1)));
    if (unlimited) {
      const converged = terms.at(-1) < 1e-7 * sum(terms);
      return converged ? Math.log(sum(terms)) : logMomentOfManyRounds(setting, psi);
    }
    const again = fails * Math.exp(psi * decodes.length);
    return again < 1 ? Math.log(sum(terms)) - Math.log1p(-again) : Infinity;
  }

  /**
   * For incremental redundancy, a large psi weights rounds far beyond IR_ROUNDS. With so
   * many rounds the renewal theorem applies: if a round brings Y nats and e^psi E exp(-s Y) = 1,
   * then E exp(psi T) = (1 - e^-psi) exp(s R ln 2) / E[s Y exp(-s Y)].
   */
  function logMomentOfManyRounds({ snrDb, rate }, psi) {
    const snr = 10 ** (snrDb / 10);
    function means(s) {
      // The trapezoid rule in ln(gain), in which the integrand is smooth at every s.
      let plain = 0;
      let weighted = 0;
      for (let t = -psi - 18; t < 4; t += 0.4) {
        const sy = s * Math.log1p(snr * Math.exp(t));
        const term = 0.4 * Math.exp(t - Math.exp(t) - sy);
        plain += term;
        weighted += term * sy;
      }
      return { plain, weighted };
    }
    // Newton's method in ln s, from above the root.
    let s = 1 + Math.exp(psi) / snr;
    for (let step = 1; Math.abs(step) > 1e-9; s *= Math.exp(step)) {
      const { plain, weighted } = means(s);
      step = ((psi + Math.log(plain)) * plain) / weighted;
    }
    return s * rate * Math.LN2 + Math.log(-Math.expm1(-psi) / means(s).weighted);
  }

  // ---- The exact queue

  /** The distribution of T over all attempts, as far as `length` slots or a negligible rest. */
  function serviceTime({ decodes, fails }, length, negligible) {
    const p = [];
    let reached = 1; // the chance that this attempt is needed
    for (; reached > negligible && p.length < length; reached *= fails) {
      p.push(...decodes.map((x) => x * reached));
    }
    const longer = tails(p).map((x) => x + reached);
    const end = longer.findIndex((x) => x <= 2 * negligible);
    return { p: end < 0 ? p : p.slice(0, end), longer };
  }

  /**
   * With a packet every a / b slots, count time in ticks of 1 / b slot. A packet's wait is the
   * maximum of a random walk with steps b T - a. The result's entry i is the chance that the walk
   * first rises above its start by i ticks. Grassmann and Heyman's iteration finds it, by
   * improving the first rise and the first fall from each other.
   */
  function ladderHeights(p, a, b) {
    const down = a - b;
    const up = Math.max(b * p.length - a, 0);
    const steps = new Float64Array(down + up + 1); // steps[down + i] is the chance of a step by i
    p.forEach((x, m) => (steps[b * m] = x));
    const rises = new Float64Array(up + 1);
    let falls = new Float64Array(down + 1).fill(1 / down, 1);
    for (let change = 1; change > 1e-8; ) {
      for (let i = up; i >= 0; i--) {
        let x = steps[down + i];
        for (let j = Math.min(down, up - i); j > 0; j--) x += rises[i + j] * falls[j];
        rises[i] = x;
      }
      const leaves = 1 - rises[0]; // a return to the start begins the walk anew
      for (let i = 1; i <= up; i++) rises[i] /= leaves;
      const better = new Float64Array(down + 1);
      for (let j = down; j > 0; j--) {
        let x = steps[down - j];
        for (let i = Math.min(up, down - j); i > 0; i--) x += rises[i] * better[j + i];
        better[j] = x;
      }
      const total = sum(better); // a stable queue's walk does fall in the end
      change = sum(better.map((x, j) => Math.abs(x / total - falls[j])));
      falls = better.map((x) => x / total);
    }
    return rises.fill(0, 0, 1);
  }

  /** The fraction of late packets at each deadline from 0 to `longest`, at a period of a / b. */
  function lateFractions({ p, longer }, [a, b], longest, negligible) {
    const heights = ladderHeights(p, a, b);
    const higher = tails(heights);
    const waits = new Float64Array(b * longest); // the chance of a wait of over x ticks
    const perSlot = new Float64Array(longest); // its mean over the b ticks at which packets arrive
    for (let x = 0; x < waits.length; x++) {
      let chance = higher[x + 1] ?? 0;
      for (let y = Math.min(x, heights.length - 1); y > 0; y--) chance += heights[y] * waits[x - y];
      if (chance < negligible) break;
      waits[x] = chance;
      perSlot[Math.floor(x / b)] += chance / b;
    }
    return Array.from({ length: longest + 1 }, (_, d) => {
      const waited = p.slice(0, d).map((x, i) => x * perSlot[d - i - 1]);
      return (longer[d] ?? 0) + sum(waited);
    });
  }

  /** The fraction [a, b] between two numbers that has the smallest b, and so the smallest walk. */
  function simplest(low, high) {
    let b = 1;
    while (Math.ceil(low * b) > high * b) b++;
    return [Math.ceil(low * b), b];
  }

  /** The simplest period in the middle third between one that misses and one that meets. */
  function nextTrial(misses, meets) {
    const third = Math.cbrt(Math.min(meets / misses, 3));
    return simplest(misses * third, misses * third ** 2);
  }

  /** For each deadline, a rate that is seen to meet the target and is close to the largest. */
  function largestRates({ rate, target }, tried, deadlines) {
    const longest = deadlines.at(-1);
    const negligible = 1e-6 * target;
    const service = serviceTime(tried, 20 * longest, negligible);
    // One queue answers for all deadlines, so every search starts from what the others have seen.
    const misses = deadlines.map(() => meanSlots(tried));
    const meets = deadlines.map(() => Infinity);
    for (const [i, deadline] of deadlines.entries()) {
      if (service.longer[deadline] > target) continue; // even a packet that never waits is late
      while (meets[i] > FINE * misses[i]) {
        const [a, b] = nextTrial(misses[i], meets[i]);
        // The package's precision for every deadline and every size of walk would take seconds.
        const costly = deadline > 20 || a * b * service.p.length > 1e5;
        if (costly && meets[i] < ROUGH * misses[i]) break;
        const late = lateFractions(service, [a, b], longest, negligible);
        deadlines.forEach((d, k) => {
          if (late[d] <= target) meets[k] = Math.min(meets[k], a / b);
          else misses[k] = Math.max(misses[k], a / b);
        });
      }
    }
    return meets.map((period) => rate / period);
  }

  /** The three curves, in b/Hz/s, over rising whole `deadlines`. */
  function curves(setting, deadlines) {
    const tried = attempt(setting);
    return {
      throughput: deadlines.map(() => setting.rate / meanSlots(tried)),
      rule: deadlines.map((d) => ruleRate(setting, tried, -Math.log(setting.target) / d)),
      exact: largestRates(setting, tried, deadlines),
    };
  }

  // ---- One deadline, to the package's precision

  /** The largest source rate; or 0, as soon as it is clear that it does not exceed `rival`. */
  function largestRate(setting, deadline, rival = 0) {
    const { rate, target } = setting;
    const tried = attempt(setting);
    const negligible = 1e-6 * target;
    const service = serviceTime(tried, 2000, negligible);
    if (service.longer[deadline] > target) return 0;
    let misses = meanSlots(tried);
    let meets = Infinity;
    while (meets > FINE * misses) {
      if (rate / misses <= rival) return 0;
      const [a, b] = nextTrial(misses, meets);
      const late = lateFractions(service, [a, b], deadline, negligible)[deadline];
      if (late <= target) meets = a / b;
      else misses = a / b;
    }
    return rate / meets;
  }

  /** Which of `rates` allows the largest source rate. It is null if none meets the target. */
  function bestRate(setting, deadline, rates) {
    const psi = -Math.log(setting.target) / deadline;
    const candidates = rates.map((rate) => {
      const link = { ...setting, rate };
      return { link, estimate: ruleRate(link, attempt(link), psi) };
    });
    // With the rule's favourite first, most of the others are ruled out after a few trials.
    candidates.sort((one, other) => other.estimate - one.estimate);
    let best = { rate: null, sourceRate: 0 };
    for (const { link } of candidates) {
      const sourceRate = largestRate(link, deadline, best.sourceRate);
      if (sourceRate > best.sourceRate) best = { rate: link.rate, sourceRate };
    }
    return best;
  }

  /** At one deadline, the link's own largest source rate and the best of each scheme. */
  function comparison(setting, deadline, schemes, rates) {
    return {
      exact: largestRate(setting, deadline),
      best: schemes.map((scheme) => bestRate({ ...setting, ...scheme }, deadline, rates)),
    };
  }

  return { curves, comparison };
}
