"""The explorer in Chromium, against the package."""

import re
import subprocess
import sys

import numpy as np
import pytest
import reading
from playwright.sync_api import expect

import ecpaper as ec
from ecpaper import plotting

PAGE = "book/real/explorer.html"
CURVES = ["throughput", "rule", "exact"]
START = {"scheme": "cc", "limit": np.inf, "target": 1e-5, "snr": 10, "rate": 4, "deadline": 20}


@pytest.fixture
def explorer(site, page):
    page.goto((site / PAGE).as_uri())
    settle(page)
    return page


@pytest.fixture
def phone(site, browser):
    """The explorer on a small touch screen."""
    screen = {"viewport": {"width": 320, "height": 640}, "has_touch": True, "is_mobile": True}
    with browser.new_context(reduced_motion="reduce", **screen) as context:
        page = context.new_page()
        page.goto((site / PAGE).as_uri())
        settle(page)
        page.locator("[data-fitted]").wait_for()
        yield page


def swipe(area, across, down):
    """From the middle of the area, by so many pixels. Returns how far down the page was."""
    area.evaluate("area => area.scrollIntoView({block: 'center'})")
    start = area.page.evaluate("scrollY")
    box = area.bounding_box()
    screen = area.page.context.new_cdp_session(area.page)
    for step in range(11):
        x = box["x"] + box["width"] / 2 + across * step / 10
        y = box["y"] + box["height"] / 2 + down * step / 10
        kind = "touchMove" if step else "touchStart"
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    return start


def table(page):
    """The best R and its source rate in each row, as they are shown."""
    settle(page)
    rows = page.locator(".explorer-best tbody tr").all()
    return [row.locator("td").all_inner_texts()[:2] for row in rows]


def settle(page):
    page.locator("#link-explorer[aria-busy=false]").wait_for()


def text(page, name):
    return page.locator(f"[data-shows={name}]").inner_text()


def picture(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    return page.eval_on_selector("#link-explorer canvas", "canvas => canvas.toDataURL()")


def package(scheme, limit, target, snr, rate, deadline):
    channel, combining = ec.Rayleigh(snr), "ir" if scheme == "ir" else "chase"
    link = ec.Arq(channel, rate) if scheme == "arq" else ec.Harq(channel, rate, limit, combining)
    rule = link.effective_capacity(psi=ec.qos_parameter(deadline, target))
    return link.throughput(), rule, ec.max_source_rate(link, deadline, target)


def assert_shows(page, setting):
    settle(page)
    shown = [float(text(page, name)) for name in CURVES]
    wanted = package(**setting)
    # Three digits are shown, and the search for the exact rate may stop 0.5% short.
    np.testing.assert_allclose(shown[:2], wanted[:2], rtol=0.0051, err_msg=str(setting))
    np.testing.assert_allclose(shown[2], wanted[2], rtol=0.01, err_msg=str(setting))
    assert f" {setting['deadline']} slot" in text(page, "heading")


def test_each_control_follows_the_keyboard_and_shows_the_packages_numbers(explorer):
    setting = dict(START)
    assert_shows(explorer, setting)
    assert "estimate" in explorer.locator("div:has(> [data-shows=rule])").inner_text()
    explorer.get_by_label("Scheme", exact=True).focus()
    for name, keys, value in [  # in the order of the Tab key
        ("scheme", ["ArrowDown"], "ir"),
        ("limit", ["ArrowUp"] * 5, 4),
        ("target", ["ArrowUp"] * 2, 1e-3),
        ("snr", ["ArrowRight"] * 3, 13),
        ("rate", ["ArrowRight"] * 3, 5.5),
        ("deadline", ["ArrowLeft"] * 9, 11),
    ]:
        before = picture(explorer), text(explorer, "exact")
        for key in keys:  # without waiting for the curves in between
            explorer.keyboard.press(key)
        setting[name] = value
        assert_shows(explorer, setting)
        assert picture(explorer) != before[0] and text(explorer, "exact") != before[1], name
        explorer.keyboard.press("Tab")


def test_arq_shows_a_limit_of_one_and_harq_gets_its_own_back(explorer):
    limit = explorer.get_by_label("Limit on rounds")
    limit.select_option("5")
    explorer.get_by_label("Scheme", exact=True).select_option("arq")
    assert limit.is_disabled() and limit.input_value() == "1"
    explorer.get_by_label("Mean SNR").fill("12")
    explorer.get_by_label("Scheme", exact=True).select_option("cc")
    assert limit.is_enabled()
    assert_shows(explorer, START | {"limit": 5, "snr": 12})


def test_arq_says_when_no_deadline_can_be_met(explorer):
    explorer.get_by_label("Scheme", exact=True).select_option(label="ARQ")
    assert_shows(explorer, START | {"scheme": "arq"})
    assert "46 slots" in text(explorer, "reach")
    explorer.get_by_label("Mean SNR").fill("0")
    assert_shows(explorer, START | {"scheme": "arq", "snr": 0})
    assert text(explorer, "reach").startswith("No deadline")


@pytest.mark.parametrize("scheme", ["arq", "cc", "ir"])
def test_the_arithmetic_holds_at_the_ends_of_the_controls(explorer, scheme):
    deadlines = [1, 2, 7, 30]
    for snr, rate, limit, target in [
        (0, 8, np.inf, 1e-9),
        (0, 8, 8, 1e-1),
        (0, 0.5, 2, 1e-9),
        (30, 8, np.inf, 1e-9),
        (30, 0.5, 1, 1e-1),
        (7, 2.5, 3, 1e-4),
    ]:
        setting = {"scheme": scheme, "snrDb": snr, "rate": rate, "limit": limit, "target": target}
        found = explorer.evaluate("given => linkSolver().curves(...given)", [setting, deadlines])
        wanted = package(scheme, limit, target, snr, rate, deadlines)
        for name, values, rtol in zip(CURVES, wanted, [1e-5, 1e-3, 0.006]):
            np.testing.assert_allclose(found[name], values, rtol, err_msg=f"{name}, {setting}")


def test_a_mouse_reads_the_plot_and_a_click_stays(explorer):
    area = explorer.locator("#link-explorer .u-over")
    area.hover()  # the middle of a logarithmic axis from 1 to 100
    assert_shows(explorer, START | {"deadline": 10})
    explorer.mouse.move(0, 0)
    assert_shows(explorer, START)
    area.click()
    explorer.mouse.move(0, 0)
    assert_shows(explorer, START | {"deadline": 10})


def test_a_finger_reads_the_plot_and_moves_a_slider_by_a_tap_or_sideways(phone):
    assert phone.evaluate("document.documentElement.scrollWidth") <= 320
    area = phone.locator("#link-explorer .u-over")
    area.tap()
    assert_shows(phone, START | {"deadline": 10})
    swipe(area, 120, 4)
    assert_shows(phone, START | {"deadline": 100})
    track = phone.locator(".explorer-track:has([name=snr])")
    track.tap()
    assert_shows(phone, START | {"deadline": 100, "snr": 15})
    swipe(track, 70, 4)
    assert_shows(phone, START | {"deadline": 100, "snr": 30})


@pytest.mark.parametrize("place", [".u-over", "[name=snr]", "[name=deadline]"])
def test_a_finger_scrolls_past_without_changing_anything(phone, place):
    start = swipe(phone.locator(f"#link-explorer {place}"), 10, -150)
    phone.wait_for_function(f"scrollY > {start + 50}")
    assert_shows(phone, START)


def test_the_offered_python_prints_the_numbers_on_the_screen(site, page, tmp_path):
    page.goto((site / PAGE).as_uri() + "?scheme=ir&limit=3&target=1e-3&snr=13&rate=5.5")
    page.get_by_label("Deadline", exact=True).fill("6")
    shown = table(page)
    [code] = reading.copied(page.locator(".tag_explorer-python"))
    run = [sys.executable, "-W", "error", "-c", code]
    readout, *lines = subprocess.check_output(run, cwd=tmp_path, text=True).splitlines()

    def assert_same(printed, on_screen):
        assert abs(float(printed) - float(on_screen)) < 0.011  # one in the last digit

    for printed, name in zip(re.findall(r"[\d.]+", readout), CURVES, strict=True):
        assert_same(printed, text(page, name))
    for line, (rate, source_rate) in zip(lines, shown, strict=True):
        printed_rate, printed_source_rate = re.findall(r"[\d.]+", line)
        assert printed_rate == rate.split()[0], line
        assert_same(printed_source_rate, source_rate)
    assert not page.locator(".tag_explorer-python .cell_output").count()


@pytest.mark.parametrize("snr, deadline, target", [(2, 12, 1e-4), (21, 40, 1e-7), (9, 2, 0.01)])
def test_the_best_rates_are_the_packages(explorer, snr, deadline, target):
    rates = np.arange(1, 17) / 2
    schemes = [{"scheme": "arq", "limit": 1}, {"scheme": "cc", "limit": 2}]
    schemes += [{"scheme": "cc", "limit": np.inf}, {"scheme": "ir", "limit": 3}]
    setting = {"snrDb": snr, "rate": 1, "target": target} | schemes[0]
    given = [setting, deadline, schemes, list(rates)]
    found = explorer.evaluate("given => linkSolver().comparison(...given)", given)
    for scheme, best in zip(schemes, found["best"], strict=True):
        wanted = package(**scheme, target=target, snr=snr, rate=rates, deadline=deadline)[2]
        assert wanted[rates == best["rate"]] == pytest.approx(wanted.max(), rel=0.002), scheme
        assert best["sourceRate"] == pytest.approx(wanted.max(), rel=0.0011), scheme


def test_the_table_says_when_the_best_rate_is_out_of_its_range(explorer):
    assert [rate for rate, _ in table(explorer)] == ["2", "2.5", "3", "5.5", "8 or more"]
    assert "may lie beyond" in text(explorer, "beyond")
    explorer.get_by_label("Deadline", exact=True).fill("8")
    assert not any("or" in rate for rate, _ in table(explorer))
    assert "may lie beyond" not in text(explorer, "beyond")
    explorer.get_by_label("Deadline", exact=True).fill("3")
    (arq, *_, incremental) = table(explorer)
    assert (arq, incremental[0]) == (["below 0.5", "0"], "0.5 or less")
    assert "only an R below this range" in text(explorer, "beyond")


def test_each_row_can_be_plotted_and_then_reads_the_same(explorer):
    explorer.get_by_label("Deadline", exact=True).fill("50")
    shown = table(explorer)
    for button, (_, source_rate) in zip(explorer.locator(".explorer-best button").all(), shown):
        button.click()
        assert table(explorer) == shown
        assert text(explorer, "exact") == source_rate
    expect(explorer).to_have_url(re.compile("scheme=ir&limit=none&.*&rate=8&deadline=50$"))


def test_back_and_forward_bring_the_settings_of_their_addresses(explorer):
    explorer.get_by_label("Mean SNR").fill("12")
    explorer.get_by_role("link", name="the Python below").click()  # sooner than the address
    explorer.get_by_label("Scheme", exact=True).select_option("arq")
    explorer.get_by_label("Mean SNR").fill("20")
    expect(explorer).to_have_url(re.compile("scheme=arq.*snr=20.*#the-same"))
    explorer.go_back()
    expect(explorer.get_by_label("Mean SNR")).to_have_value("12")
    assert_shows(explorer, START | {"snr": 12})
    assert "snr=12" in explorer.url
    explorer.go_forward()
    expect(explorer.get_by_label("Mean SNR")).to_have_value("20")
    assert_shows(explorer, START | {"scheme": "arq", "snr": 20})
    expect(explorer.locator(".tag_explorer-python pre")).to_contain_text(
        "snr_db = 20 R = 4 limit = 1"
    )


def test_the_address_keeps_the_settings(explorer):
    explorer.get_by_label("Scheme", exact=True).select_option("ir")
    explorer.get_by_label("Limit on rounds").select_option("4")
    explorer.get_by_label("Target").select_option("1e-3")
    explorer.get_by_label("Mean SNR").fill("13")
    explorer.get_by_label("Rate R").fill("5.5")
    explorer.locator("#link-explorer .u-over").click()
    wanted = "?scheme=ir&limit=4&target=1e-3&snr=13&rate=5.5&deadline=10"
    expect(explorer).to_have_url(re.compile(re.escape(wanted) + "$"))
    explorer.reload()
    assert_shows(explorer, dict(zip(START, ["ir", 4, 1e-3, 13, 5.5, 10])))
    assert not explorer.get_by_role("alert").count()


@pytest.mark.parametrize(
    "query, used, said",
    [
        ("scheme=ARQ&target=0.01&rate=2.0", {"scheme": "arq", "target": 0.01, "rate": 2}, ""),
        (
            "snr=31&rate=3",
            {"rate": 3},
            "snr must be from 0 to 30 in steps of 1, not “31”, so it is 10",
        ),
        ("snr=", {}, "snr must be"),
        ("rate=4.2", {}, "rate must be from 0.5 to 8 in steps of 0.5"),
        ("deadline=NaN", {}, "deadline must be"),
        ("snr=3&snr=5", {}, "not “3 and 5”"),
        ("scheme=<b>x</b>", {}, "scheme must be one of arq, cc, ir, not “<b>x</b>”"),
        ("limit=3&scheme=arq", {"scheme": "arq"}, "limit must be 1 with ARQ"),
        ("snr_db=20", {}, "there is no setting “snr_db”"),
    ],
)
def test_a_bad_value_in_the_address_is_named_and_not_used(site, page, query, used, said):
    page.goto(f"{(site / PAGE).as_uri()}?{query}")
    assert_shows(page, START | used)
    assert said in text(page, "notice") and bool(said) == page.get_by_role("alert").is_visible()
    if said:  # the address now says what is used
        assert f"snr={(START | used)['snr']}&" in page.url
    page.get_by_label("Mean SNR").fill("11")
    assert not page.get_by_role("alert").is_visible()


def test_the_plot_is_redrawn_for_the_dark_theme(explorer):
    light = picture(explorer)
    explorer.emulate_media(color_scheme="dark")
    expect(explorer.locator("html")).to_have_attribute("data-theme", "dark")
    assert picture(explorer) != light


def test_a_failed_solver_leaves_a_message_and_no_numbers(site, page):
    page.add_init_script(
        "Worker = class { postMessage() { setTimeout(() => this.onerror(new Event('error'))) } }"
    )
    page.goto((site / PAGE).as_uri())
    expect(page.locator("#link-explorer")).to_have_text(re.compile("^This browser could not"))


def test_the_explorer_is_small_and_only_its_page_loads_it(site):
    assert sum(path.stat().st_size for path in site.glob("_static/explorer/**/*")) < 3e6
    assert "_static/explorer" not in (site / "book/index.html").read_text("utf-8")


def test_the_slider_of_the_package_moves_its_curves(page):
    frames = {f"slope {k}": {"up": [0, k], "down": [k, 0]} for k in (1, 2, 3)}
    slider = plotting.slider("Slope", [0, 1], frames, xaxis=("x", [0, 1]), yaxis=("y", [0, 3]))
    page.set_content(slider._repr_html_())
    assert page.locator("output").text_content() == "slope 2"
    page.locator("input").press("End")
    assert page.locator("output").text_content() == "slope 3"
    curves = [curve.get_attribute("points") for curve in page.locator(".curve").all()]
    assert curves == ["62,270.0 468,10.0", "62,10.0 468,270.0"]  # from corner to corner
