// A link to an equation, a result, a figure or a source shows its target under the mouse or the
// keyboard's focus. extension/previews.py collects the targets. A finger just follows the link.
"use strict";

/** The HTML of what stands at the address, if it is of a kind that has previews. */
function targetAt(address) {
  const withoutQuery = address.replace(/\?[^#]*/, "");
  return previewTargets[withoutQuery.replace(book.home, "")];
}

/** A copy of that, without its anchors and links. */
function previewOf(address) {
  const copy = book.make("template", { innerHTML: targetAt(address) }).content;
  for (const extra of book.all(".download, .headerlink", copy)) extra.remove();
  for (const link of book.all("a", copy)) link.replaceWith(...link.childNodes);
  for (const anchor of book.all("[id]", copy)) anchor.removeAttribute("id");
  for (const image of book.all("img", copy)) image.src = new URL(image.getAttribute("src"), address);
  return copy;
}

(() => {
  const PAUSE = 200; // ms, so that the mouse can pass over a link, or go from it into the preview
  const GAP = 6; // pixels between the preview and its link, or the window's edge
  const article = document.querySelector(".bd-article");
  if (!article) return; // the page of search results shows its targets itself
  const box = book.make("div", { id: "preview", role: "tooltip", hidden: true });
  const label = book.make("span", { className: "visually-hidden", textContent: "Preview:" });
  box.classList.add("mathjax_ignore"); // as on a page, only what is marked as maths is typeset
  article.append(box);

  let shownFor = null;
  let timer = null;

  function close() {
    clearTimeout(timer);
    shownFor?.removeAttribute("aria-describedby");
    shownFor = null;
    box.hidden = true;
  }

  async function open(link) {
    close();
    shownFor = link;
    window.MathJax?.typesetClear?.([box]);
    box.replaceChildren(label, previewOf(link.href));
    box.style.cssText = "visibility: hidden"; // maths needs a layout, but must not be seen as TeX
    box.hidden = false;
    await book.typeset(box);
    await Promise.allSettled(book.all("img", box).map((image) => image.decode()));
    if (shownFor !== link) return;
    book.fit(box);
    place();
    link.setAttribute("aria-describedby", box.id);
  }

  /** Below the link if it fits there, and otherwise on the side that has more room. */
  function place() {
    const link = shownFor.getBoundingClientRect();
    const { clientWidth, clientHeight } = document.documentElement;
    const isInView = link.bottom > 0 && link.top < clientHeight;
    const below = clientHeight - link.bottom - 2 * GAP;
    const above = link.top - 2 * GAP;
    const goesBelow = box.scrollHeight <= below || below >= above;
    box.style.maxHeight = `${goesBelow ? below : above}px`;
    const top = goesBelow ? link.bottom + GAP : link.top - GAP - box.offsetHeight;
    const left = Math.min(link.left - 3 * GAP, clientWidth - box.offsetWidth - GAP);
    box.style.top = `${top}px`;
    box.style.left = `${Math.max(left, GAP)}px`;
    box.style.visibility = isInView ? "" : "hidden";
  }

  function soon(action) {
    clearTimeout(timer);
    timer = setTimeout(action, PAUSE);
  }

  for (const link of book.all("a[href*='#']:not(.headerlink, .thumbnails a)", article)) {
    if (!targetAt(link.href)) continue;
    link.removeAttribute("title"); // the browser would show that too
    link.addEventListener("pointerenter", ({ pointerType }) => {
      if (pointerType === "touch") return;
      if (link === shownFor) clearTimeout(timer);
      else soon(() => open(link));
    });
    link.addEventListener("pointerleave", () => soon(close));
    link.addEventListener("focus", () => link.matches(":focus-visible") && open(link));
    link.addEventListener("blur", () => box.matches(":hover") || close());
    link.addEventListener("click", close);
  }
  box.addEventListener("pointerenter", () => clearTimeout(timer));
  box.addEventListener("pointerleave", () => soon(close));
  addEventListener("keydown", ({ key }) => key === "Escape" && close(), { capture: true });
  for (const kind of ["scroll", "resize"]) {
    addEventListener(kind, () => shownFor?.hasAttribute("aria-describedby") && place());
  }
})();
