"""Whatever stops, the page says so, shows no number, and comes back by itself."""

import signal
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.support.station import GREEN, count_pixels, wait_for_motion, wait_on_page


@contextmanager
def killed(server):
    server.stop()
    try:
        yield
    finally:
        server.start()


@contextmanager
def hung(server):
    server.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        server.process.send_signal(signal.SIGCONT)


@contextmanager
def switched_off(script, name):
    setattr(script, name, False)
    yield
    setattr(script, name, True)


@pytest.fixture
def page(script, dashboard, open_page):
    script.add_sensor("a")
    page = open_page(dashboard.url, width=800, height=500)
    expect(page.locator(".tile .hr-value")).to_have_text("120")
    page.evaluate("window.wasNotReloaded = true")
    return page


def expect_blank(page, words):
    expect(page.get_by_text(words).locator("visible=true")).to_be_visible()
    expect(page.locator(".tile .hr-value")).to_have_text("–")
    expect(page.locator(".tile .hr-share")).to_be_empty()
    expect(page.locator(".tile")).not_to_contain_text("Sinus")


def expect_recovery(page):
    expect(page.locator(".tile .hr-value")).to_have_text("120")
    expect(page.locator("#all-quiet")).to_be_visible()
    wait_for_motion(page.locator(".tile canvas"))
    assert page.evaluate("window.wasNotReloaded")


def test_the_sensor_stops(page, script):
    script.add_sensor("a", signal_lost=True)
    expect_blank(page, "No signal")
    wait_on_page(page, lambda: count_pixels(page.locator(".tile canvas"), GREEN) == 0)
    script.add_sensor("a")
    expect_recovery(page)


def test_the_trace_goes_though_its_tile_changes_size_before_the_next_paint(page, script):
    canvas = page.locator(".tile canvas")
    wait_for_motion(canvas)
    page.evaluate(
        "() => { window.ask = requestAnimationFrame; requestAnimationFrame = next => window.held = next }"
    )
    wait_on_page(page, lambda: page.evaluate("Boolean(window.held)"))
    script.add_sensor("a", signal_lost=True)
    expect_blank(page, "No signal")
    page.set_viewport_size({"width": 700, "height": 500})
    page.evaluate(
        "() => new Promise(done => new ResizeObserver(done).observe(document.querySelector('.trace')))"
    )
    page.evaluate("() => { requestAnimationFrame = ask; requestAnimationFrame(held) }")
    wait_on_page(page, lambda: count_pixels(canvas, GREEN) == 0)


@pytest.mark.parametrize(
    ("part", "words"),
    [
        ("is_beating", "The analysis is not running"),
        ("has_vitals", "No analysis"),
        ("keeps_up", "No analysis"),
    ],
)
def test_the_analysis_stops(page, script, part, words):
    with switched_off(script, part):
        expect_blank(page, words)
    expect_recovery(page)


def test_a_trace_that_stands_still_is_taken_away_and_the_numbers_stay(page, script):
    with switched_off(script, "has_waves"):
        expect(page.locator(".tile")).to_contain_text("Trace paused")
        expect(page.locator(".tile .hr-value")).to_have_text("120")
        wait_on_page(page, lambda: count_pixels(page.locator(".tile canvas"), GREEN) == 0)
    expect_recovery(page)


@pytest.mark.parametrize("fault", [killed, hung])
def test_redis_stops(page, redis, fault):
    with fault(redis):
        expect_blank(page, "Redis does not answer")
        expect(page.locator("#all-quiet")).to_be_hidden()
    expect_recovery(page)


@pytest.mark.parametrize("fault", [killed, hung])
def test_the_pages_own_connection_stops(page, dashboard, fault):
    with fault(dashboard):
        expect_blank(page, "No connection to the monitor")
        expect(page.locator("#all-quiet")).to_be_hidden()
    expect_recovery(page)
    wait_on_page(page, lambda: page.evaluate("Bokeh.documents.length") == 1)


def test_a_click_that_cannot_work_says_so(page, redis):
    with killed(redis):
        page.get_by_role("button", name="Pause audio").click()
        expect(page.locator("#toast")).to_contain_text("Try again when it is back")


def test_the_persons_view_comes_back_with_its_trends(page, dashboard):
    page.locator(".tile").click()
    expect(page.locator("#trends > *")).to_have_count(4)
    with killed(dashboard):
        expect(page.locator("#person .hr-value")).to_have_text("–")
        expect(page.get_by_role("button", name="Start")).to_be_disabled()
    expect(page.locator("#person .hr-value")).to_have_text("120")
    expect(page.locator("#trends > *")).to_have_count(4)
    wait_for_motion(page.locator("#leads canvas:not(.grid)"))
