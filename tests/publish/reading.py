"""Open a page as a reader finds it, and ask the browser what is wrong with it."""

_CUT = """() => {
    const parts = '.cell_output :is(pre, svg), table, td, th, mjx-math, mjx-labels, img';
    const cut = [];
    for (const part of document.querySelector('article').querySelectorAll(parts)) {
        const box = part.getBoundingClientRect();
        if (!box.width) continue;
        let lost = part.matches('pre, td, th') ? part.scrollWidth - part.clientWidth : 0;
        for (let frame = part.parentElement; frame; frame = frame.parentElement) {
            if (getComputedStyle(frame).overflowX === 'visible') continue;
            const { left, right } = frame.getBoundingClientRect();
            lost = Math.max(lost, left - box.left, box.right - right);
        }
        if (lost > 1.5) cut.push(`${part.localName}: ${part.parentNode.textContent.slice(0, 60)}`);
    }
    return cut;
}"""
_COPY = """async blocks => {
    const texts = [];
    for (const block of blocks) {
        block.querySelector('button.copybtn').click();
        texts.push(await navigator.clipboard.readText());
    }
    return texts;
}"""
_COLOUR_AND_LAYOUT = ["color-contrast", "link-in-text-block", "scrollable-region-focusable"]
# Most of a page's elements are tokens of code and glyphs of maths, and axe would judge each one.
# This keeps one token of each kind in each block, and each formula's box and text.
_THIN = """() => {
    for (const block of document.querySelectorAll('pre')) {
        const kinds = new Set();
        for (const token of block.querySelectorAll('span[class]')) {
            if (kinds.has(token.className) && !token.children.length) {
                token.replaceWith(token.textContent);
            }
            kinds.add(token.className);
        }
        block.normalize();
    }
    const formulas = [...document.querySelectorAll('mjx-math')];
    const boxes = formulas.map(formula => formula.getBoundingClientRect());
    formulas.forEach((formula, i) => {
        formula.replaceChildren();
        formula.style.cssText += `width: ${boxes[i].width}px; height: ${boxes[i].height}px`;
    });
    for (const text of document.querySelectorAll('mjx-assistive-mml')) {
        text.replaceChildren(text.textContent);
    }
}"""
_VIOLATIONS = """async runOnly => {
    const options = { resultTypes: ['violations'], preload: false, ...(runOnly && { runOnly }) };
    const { violations } = await axe.run(options);
    return violations
        .filter(v => ['serious', 'critical'].includes(v.impact) || v.id === 'empty-table-header')
        .map(v => `${v.id}: ${v.nodes[0].target} ${v.nodes[0].failureSummary}`);
}"""


def unfolded(page, path):
    """Load the page, open all its folds, and wait until it stands still."""
    page.goto(path.as_uri())
    page.locator("[data-fitted]").wait_for()
    page.eval_on_selector_all("details", "all => all.forEach(d => d.open = true)")
    _frames(page)


def resize(page, width):
    page.set_viewport_size({"width": width, "height": 768})
    page.wait_for_function(
        "[...document.querySelectorAll('[data-fitted]')]"
        ".every(e => e.dataset.fitted == e.clientWidth)"
    )
    _frames(page)


def copied(blocks):
    """What the copy button of each block of code puts on the clipboard."""
    blocks.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    return blocks.evaluate_all(_COPY)


def cut(page):
    """The outputs, tables and maths that one cannot see whole without scrolling sideways."""
    return page.evaluate(_CUT)


def broken_names(page):
    """The words of code in a table that run over more than one line."""
    broken = "words => words.filter(w => w.getClientRects().length > 1).map(w => w.textContent)"
    return page.eval_on_selector_all("article table code span.pre", broken)


def barriers(page, axe, every_rule_twice=False):
    """What axe-core finds serious, on a light laptop and on a dark phone.

    A phone has the same article, so only the rules of colour and layout need a second run. Its
    menus differ, which a run of every rule on one page covers.
    """
    page.evaluate(axe)
    page.evaluate(_THIN)
    found = []
    for theme, width in [("light", 1366), ("dark", 390)]:
        page.emulate_media(color_scheme=theme)
        page.locator(f"html[data-theme={theme}]").wait_for()
        resize(page, width)
        # The theme lets the keyboard into whatever scrolls, a moment after each change.
        page.wait_for_function(
            "[...document.querySelectorAll('pre')]"
            ".every(e => e.scrollWidth <= e.clientWidth || e.tabIndex === 0)"
        )
        rules = None if theme == "light" or every_rule_twice else _COLOUR_AND_LAYOUT
        found += [f"{theme}: {fault}" for fault in page.evaluate(_VIOLATIONS, rules)]
    return found


def _frames(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
