// The page of search results. Sphinx's index finds the pages; this puts the place that states a
// numbered result first, and shows where in each page the words stand, from extension/search.py.
"use strict";

(() => {
  const { make } = book;
  const CONTEXT = 14; // words shown on each side of a match

  // ---- Numbered results, however they are spelt

  const KINDS = [
    { anchor: "theorem", name: "Theorem #", words: "theorems?|thms?|th" },
    { anchor: "corollary", name: "Corollary #", words: "corollary|corollaries|cors?" },
    { anchor: "figure", name: "Figure #", words: "figures?|figs?" },
    { anchor: "eq", name: "eq. (#)", words: "equations?|eqn?s?" },
  ];
  const NUMBER = String.raw`(?:\(\d+\)|\d+)`;
  const MENTION = new RegExp(
    String.raw`\b(${KINDS.map(({ words }) => words).join("|")})[.\s]*` +
      String.raw`(${NUMBER}(?:(?:,\s*|\s+and\s+)${NUMBER})*)`,
    "gi",
  );

  /** The anchor and the name of each result that a text mentions. */
  function mentions(text) {
    return [...text.matchAll(MENTION)].flatMap(([, word, numbers]) => {
      const kind = KINDS.find(({ words }) => new RegExp(`^(${words})$`, "i").test(word));
      return numbers.match(/\d+/g).map((digits) => ({
        anchor: `${kind.anchor}-${Number(digits)}`,
        name: kind.name.replace("#", Number(digits)),
      }));
    });
  }

  const addressOf = ({ anchor }) =>
    Object.keys(previewTargets).find((address) => address.endsWith(`#${anchor}`));

  // ---- Where the words stand

  const stemmer = new Stemmer();
  const stems = new Map();

  function stem(word) {
    if (!stems.has(word)) stems.set(word, stemmer.stemWord(word));
    return stems.get(word);
  }

  /** A text's words, with their punctuation. A formula stays in one piece. */
  const tokens = (text) => text.match(/(?:\\\(.*?\\\)|\S)+/g) ?? [];
  const isMaths = (token) => token.includes("\\(");

  function hasTerm(text, term) {
    const words = splitQuery(text.toLowerCase());
    return words.some((word) => stem(word) === term || (term.length > 3 && word.includes(term)));
  }

  const countTerms = (text, terms) => terms.filter((term) => hasTerm(text, term)).length;

  /** How much a match counts, by where it stands. */
  const WEIGHTS = { title: 30, heading: 6, prose: 1, code: 0.1 };

  function passages(page) {
    return (searchText.pages[page] ?? []).flatMap((section, index) => [
      { section, kind: index ? "heading" : "title", text: section.heading },
      ...section.prose.map((text) => ({ section, kind: "prose", text })),
      ...section.code.map((text) => ({ section, kind: "code", text })),
    ]);
  }

  /** The page with its best passage and its score, given how well each text matches. */
  function rated(page, match) {
    const matching = passages(page)
      .map((passage) => ({ ...passage, score: WEIGHTS[passage.kind] * match(passage.text) }))
      .filter(({ score }) => score > 0)
      .sort(bestFirst);
    const score = matching.reduce((sum, passage) => sum + passage.score, 0);
    return { page, score, passage: matching[0] };
  }

  const bestFirst = (one, other) => other.score - one.score;

  // ---- The hits: each has a `page`, and a `passage` or an `anchor` with its `name`

  function statement(result) {
    const address = addressOf(result);
    const page = address.replace(/\.html#.*/, "");
    return { ...result, page, preview: previewOf(book.home + address) };
  }

  /** Sphinx's index has no numbers, so the pages that mention a result are found in the text. */
  function pagesThatMention(results, terms) {
    const isWanted = ({ anchor }) => results.some((result) => result.anchor === anchor);
    const match = (text) => (mentions(text).some(isWanted) ? 10 ** countTerms(text, terms) : 0);
    const stating = results.map((result) => statement(result).page);
    const others = Object.keys(searchText.pages).filter((page) => !stating.includes(page));
    const hits = others.map((page) => rated(page, match));
    return hits.filter(({ passage }) => passage).sort(bestFirst);
  }

  function pagesOfKeywords(terms) {
    const isMeant = (page) => searchText.keywords[page]?.some((word) => terms.includes(stem(word)));
    return Object.keys(searchText.pages).filter(isMeant);
  }

  function pagesWithWords(query, parsed, terms) {
    const pages = new Set();
    const entries = []; // of the API
    for (const [page, name, anchor, description] of Search._performSearch(...parsed).reverse()) {
      if (description === null) pages.add(page);
      else entries.push({ page, name, anchor: anchor.slice(1) });
    }
    // A passage with only some of the words counts for little.
    const match = (text) => {
      const count = countTerms(text, terms);
      return count && 0.01 ** (terms.length - count);
    };
    const first = pagesOfKeywords(terms);
    const others = [...pages].filter((page) => !first.includes(page));
    const isExact = ({ name }) => `.${name}`.toLowerCase().endsWith(`.${query.toLowerCase()}`);
    return [
      ...first.map((page) => rated(page, match)),
      ...entries.filter(isExact),
      ...others.map((page) => rated(page, match)).sort(bestFirst),
      ...entries.filter((entry) => !isExact(entry)),
    ];
  }

  // ---- The list

  /** Has the browser scroll to the word and mark it: a "text fragment" of the address. */
  function textFragment(words, place) {
    const spelt = (some) => encodeURIComponent(some.join(" ")).replaceAll("-", "%2D");
    const before = words.slice(Math.max(place - 3, 0), place);
    const after = words.slice(place + 1, place + 4);
    while (before.some(isMaths)) before.shift();
    while (after.some(isMaths)) after.pop();
    const prefix = before.length ? `${spelt(before)}-,` : "";
    const suffix = after.length ? `,-${spelt(after)}` : "";
    return `:~:text=${prefix}${spelt([words[place]])}${suffix}`;
  }

  function excerpt(words, place, isMatch) {
    const start = Math.max(place - CONTEXT, 0);
    const end = start + 2 * CONTEXT;
    const paragraph = make("p", { className: "context mathjax_ignore" });
    if (start > 0) paragraph.append("… ");
    for (const word of words.slice(start, end)) {
      if (isMaths(word)) paragraph.append(make("span", { className: "math", textContent: word }));
      else if (isMatch(word)) paragraph.append(make("mark", { textContent: word }));
      else paragraph.append(word);
      paragraph.append(" ");
    }
    if (end < words.length) paragraph.append("…");
    return paragraph;
  }

  function item({ page, anchor, name, preview, passage }, isMatch) {
    const sections = searchText.pages[page];
    const [top] = sections;
    const section = passage?.section ?? sections.find((each) => each.anchor === anchor) ?? top;
    const within = name ?? (section === top ? "" : section.heading);
    const link = make("a", { className: "math" });
    link.textContent = within ? `${top.heading} › ${within}` : top.heading;
    link.href = `${book.home}${page}.html#${anchor ?? section.anchor}`;

    // The link shows a heading already, so the section's first words stand below it.
    const isInText = ["prose", "code"].includes(passage?.kind);
    const words = tokens(isInText ? passage.text : (section.prose[0] ?? ""));
    const place = words.findIndex((word) => !isMaths(word) && isMatch(word));
    if (isInText && place >= 0) link.href += textFragment(words, place);

    const entry = make("li");
    entry.append(link, preview ?? excerpt(words, place, isMatch));
    return entry;
  }

  function summary(count, lacking) {
    const sentences = lacking.map(({ name }) => `The book states no ${name}.`);
    if (count === 1) sentences.push("1 place was found.");
    else if (count) sentences.push(`${count} places were found.`);
    return sentences.join(" ") || "No page has all of these words.";
  }

  Search.query = (typed) => {
    // In brackets, a bare number is an equation's.
    const query = typed.replace(/^\s*(\(\d+\))/, "eq. $1");
    const results = mentions(query).filter(addressOf);
    const lacking = mentions(query).filter((result) => !addressOf(result));
    const rest = query.replace(MENTION, " ").trim();
    const parsed = Search._parseQuery(rest);
    const terms = [...parsed[1]];
    localStorage.removeItem("sphinx_highlight_terms"); // Sphinx's marks would cut formulas apart

    let hits = [];
    if (results.length) hits = [...results.map(statement), ...pagesThatMention(results, terms)];
    else if (terms.length) hits = pagesWithWords(rest, parsed, terms);

    const numbers = results.map(({ anchor }) => anchor.split("-")[1]);
    const isNumber = (word) => numbers.includes(word.replace(/[(),.;:]/g, ""));
    const isMatch = (word) => isNumber(word) || countTerms(word, terms) > 0;

    document.getElementById("search-progress")?.replaceChildren();
    Search.stopPulse();
    Search.title.textContent = "Results";
    Search.status.textContent = summary(hits.length, lacking);
    Search.output.append(...hits.map((hit) => item(hit, isMatch)));
    Search.output.parentNode.classList.add("bd-article"); // for the looks of a box or a figure
    book.typeset(Search.output).then(() => book.fit(Search.output));
  };
})();
