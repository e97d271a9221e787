// What every page needs beyond the theme. book.css has the looks that go with it.
"use strict";

/** What the other scripts use too. */
const book = (() => {
  const home = new URL(document.documentElement.dataset.content_root, location).href;
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

  /** Renders the maths in new content, and waits for its fonts. */
  async function typeset(root) {
    await window.MathJax?.startup?.promise;
    await window.MathJax?.typesetPromise?.([root]);
    await fontsOf(root);
  }

  function fontsOf(root) {
    root.getBoundingClientRect(); // a layout, which starts their loading
    return document.fonts.ready;
  }

  // ---- Nothing is cut off at the side: a wide table is stacked, and wide maths shrinks

  /** Each row becomes a block, in which every cell stands beside its column's header. */
  function stack(table) {
    if (!table.querySelector(".stacked-label")) {
      const headers = table.tHead?.rows[0].cells ?? [];
      for (const cell of all("tbody td", table)) {
        const label = make("div", { className: "stacked-label" });
        label.append(...(headers[cell.cellIndex]?.cloneNode(true).childNodes ?? []));
        const value = make("div");
        value.append(...cell.childNodes);
        cell.append(label, value);
      }
    }
    table.classList.add("stacked");
  }

  const isTooWide = (table) =>
    table.offsetWidth > table.parentNode.offsetWidth ||
    (table.matches(".comparison") && matchMedia("(max-width: 699px)").matches);

  /** How many times wider than its place the maths is. */
  function excess(maths) {
    const widths = all("mjx-math", maths).map((piece) => piece.getBoundingClientRect().width);
    return Math.max(0, ...widths) / maths.getBoundingClientRect().width;
  }

  // Each step measures everything before it changes anything, so the page is laid out only once.
  function fit(root) {
    const tables = all("table.table", root);
    const formulas = all(".math", root);
    for (const table of tables) table.classList.remove("stacked");
    for (const maths of formulas) maths.style.zoom = "";
    tables.filter(isTooWide).forEach(stack);
    const excesses = formulas.map(excess);
    formulas.forEach((maths, i) => {
      if (excesses[i] > 1.001) maths.style.zoom = 0.98 / excesses[i];
    });
  }

  return { home, all, make, typeset, fontsOf, fit };
})();

document.addEventListener("DOMContentLoaded", () => {
  const { all, make, fit } = book;
  const article = document.querySelector(".bd-article-container");

  async function keepFitted() {
    await window.MathJax?.startup?.promise;
    await book.fontsOf(article);
    let width = null;
    new ResizeObserver(() => {
      if (article.clientWidth === width) return;
      width = article.clientWidth;
      requestAnimationFrame(() => {
        fit(article);
        article.dataset.fitted = width;
      });
    }).observe(article);
    article.addEventListener("toggle", ({ target }) => fit(target), { capture: true });
  }

  // ---- A figure opens at a size at which a phone can read it

  function enlarge({ src, alt }) {
    const dialog = make("dialog", { className: "enlarged", ariaLabel: "The figure, enlarged" });
    dialog.append(make("button", { textContent: "Close" }), make("img", { src, alt }));
    dialog.addEventListener("click", () => dialog.close());
    dialog.addEventListener("close", () => dialog.remove());
    document.body.appendChild(dialog).showModal();
  }

  function offerToEnlarge(image) {
    const button = make("button", { className: "enlarge", textContent: "Enlarge" });
    image.parentNode.querySelector(".caption-text")?.append(" ", button);
    for (const place of [image, button]) place.addEventListener("click", () => enlarge(image));
  }

  // ---- The button for a page's source saves it; see extension/saving.py

  function saveFromDisk(event) {
    event.preventDefault();
    const { href, download } = event.currentTarget;
    const script = document.head.appendChild(make("script", { src: `${href}.js` }));
    script.onerror = () => location.assign(href);
    script.onload = () => {
      const file = new Blob([script.dataset.text], { type: "application/octet-stream" });
      make("a", { href: URL.createObjectURL(file), download }).click();
      script.remove();
    };
  }

  function offerToSave(link) {
    link.download = link.pathname.split("/").at(-1);
    link.removeAttribute("target");
    if (location.protocol === "file:") link.addEventListener("click", saveFromDisk);
  }

  // ---- The sidebar shows the current page. The theme would keep it as the last page left it.

  function showCurrentPage() {
    const sidebar = document.querySelector(".bd-sidebar-primary");
    // The start page has no entry but the book's title.
    const link = sidebar?.querySelector("li.current > a") ?? sidebar?.querySelector("a.logo");
    if (!link) return;
    const place = link.getBoundingClientRect();
    const frame = sidebar.getBoundingClientRect();
    const bottom = Math.min(frame.bottom, innerHeight);
    if (place.top < frame.top || place.bottom > bottom) {
      sidebar.scrollTop += place.top - (frame.top + bottom) / 2;
    }
  }

  // ---- Paper gets the light colours, and the solutions that the screen folds

  let restoreScreen = null;

  function setPrinting(printing) {
    if (printing === (restoreScreen !== null)) return; // a browser may announce it in both ways
    if (!printing) {
      restoreScreen();
      restoreScreen = null;
      return;
    }
    const colours = document.documentElement.dataset;
    const theme = colours.theme;
    const closed = all("details.folded:not([open]), details.folded details:not([open])");
    colours.theme = "light";
    for (const fold of closed) fold.open = true;
    fit(article);
    restoreScreen = () => {
      colours.theme = theme;
      for (const fold of closed) fold.open = false;
      fit(article);
    };
  }

  addEventListener("beforeprint", () => setPrinting(true));
  addEventListener("afterprint", () => setPrinting(false));
  matchMedia("print").addEventListener("change", ({ matches }) => setPrinting(matches));

  // On a phone the page's contents are a drawer, which would stay in front of the chosen section.
  for (const drawer of all("#pst-secondary-sidebar-modal")) {
    drawer.addEventListener("click", ({ target }) => target.closest("a") && drawer.close());
  }

  keepFitted();
  all("figure > img", article).forEach(offerToEnlarge);
  all("a[href*='_sources/']:not([href^='http'])").forEach(offerToSave);
  requestAnimationFrame(showCurrentPage); // after the theme
  for (const menu of all(".primary-toggle")) {
    menu.addEventListener("click", () => requestAnimationFrame(showCurrentPage));
  }

  // A voice calls a button by the words that it shows, and these contradict its name.
  for (const button of all(".search-button-field")) button.removeAttribute("aria-label");
  // A list needs items, and the role that docutils gives a reference no longer counts as one.
  for (const entry of all("[role=doc-biblioentry]")) entry.setAttribute("role", "listitem");
});
