import re

import pytest
from playwright.sync_api import expect

from tests.dashboard.driving import click_region, map_colours, panel, settle


@pytest.fixture
def page(new_page):
    return new_page("Learn")


def open_lesson(page, title):
    page.locator(".st-key-lesson").get_by_text(title).click()
    settle(page)


def slide(page, label, key):
    page.get_by_role("slider", name=label).press(key)
    settle(page)


def choose(page, label, option):
    page.get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=option).click()
    settle(page)


def press(page, label):
    page.get_by_role("button", name=label).click()
    settle(page)


@pytest.mark.slow
def test_the_paradox_goes_when_the_gap_closes_and_errors_follow_their_sliders(page):
    pooled = page.get_by_test_id("stMetricValue").first
    expect(pooled).to_contain_text("+1.")
    slide(page, "Gap in x", "Home")
    expect(pooled).to_contain_text(re.compile(r"-[01]\."))

    open_lesson(page, "Errors over time")
    expect(page.get_by_text("one step apart have correlation 0.91")).to_be_visible()
    slide(page, "Smoothness in time", "Home")
    expect(page.get_by_text("one step apart have correlation 0.00")).to_be_visible()


@pytest.mark.slow
def test_the_priors_are_drawn_and_the_sampler_plays_and_pauses(page):
    open_lesson(page, "Priors on the map")
    before = map_colours(page, 2)
    press(page, "Draw again")
    assert map_colours(page, 2) != before

    open_lesson(page, "The sampler")
    expect(panel(page)).to_contain_text("48 clusters")
    page.get_by_role("button", name="Play").click()
    expect(panel(page)).to_contain_text(re.compile(r"Sweep ([2-9]|\d\d)"))
    press(page, "Pause")
    expect(page.get_by_role("slider", name="Sweep")).to_be_enabled()
    slide(page, "Sweep", "End")
    expect(panel(page)).to_contain_text("Sweep 40")


@pytest.mark.slow
def test_painted_clusters_are_simulated_and_found(page):
    open_lesson(page, "Simulation lab")
    expect(panel(page, 5)).to_contain_text("Rand index 0.373")
    choose(page, "True clusters", "Paint your own")
    for state in ("Texas", "New Mexico", "Oklahoma"):
        click_region(page, state)
    painted = map_colours(page)
    assert painted["Texas"] == painted["Oklahoma"] not in (painted["Utah"], painted["Georgia"])

    page.get_by_text("Paint", exact=True).click()
    settle(page)
    expect(panel(page, 1)).to_contain_text("Rand index 1.000, 3 clusters")
    assert map_colours(page, 1)["Texas"] == painted["Texas"]


@pytest.mark.slow
def test_a_link_opens_the_curves_with_a_line_for_each_seed(new_page):
    page = new_page("Learn?lesson=Choosing+λ")
    expect(page.get_by_text("The stars choose")).to_have_count(2)
    expect(page.locator(".scatterlayer .trace")).to_have_count(6)


@pytest.mark.slow
def test_the_check_rejects_a_placebo_and_accepts_the_true_years(new_page):
    page = new_page("Learn?lesson=A+placebo")
    verdict = page.get_by_test_id("stMetricValue").last
    expect(verdict).to_have_text("Not shown to come back", timeout=120_000)
    page.get_by_text("In their true order").click()
    expect(verdict).to_have_text("They come back", timeout=120_000)
