// Before the search reads its query, spell "fig.8" or "Equation 34" as extension/search.py indexes it.
"use strict";

(() => {
  const SPELLINGS = [
    [/^(th|thm|theorem)$/, "Theorem #"],
    [/^(cor|corollary)$/, "Corollary #"],
    [/^(fig|figure)$/, "Figure #"],
    [/^(eq|eqn|equation|)$/, "eq. (#)"],
  ];
  const address = new URL(location);
  const query = (address.searchParams.get("q") ?? "").trim().toLowerCase();
  if (/^\d+\.?$/.test(query)) return; // a bare number is an equation's only in brackets
  const [, word, number] = query.match(/^([a-z]*)[.\s]*\(?(\d+)\)?\.?$/) ?? [];
  const spelling = number && SPELLINGS.find(([words]) => words.test(word));
  if (spelling) {
    address.searchParams.set("q", spelling[1].replace("#", Number(number)));
    history.replaceState(null, "", address);
  }
})();
