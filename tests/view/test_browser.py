"""The page, in a real Chromium."""

import os

import pytest
from browsing import ODD_KEY, chromium, faulty_rows, resize, serving
from feeding import as_csv, fleet_rows, invoke, wait_for, write

pytestmark = pytest.mark.browser

CLOSING_KEY = "</script><script>alert(2)</script>"


@pytest.fixture(scope="module")
def shared_browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def browser(shared_browser):
    """A script that a key smuggled in would open a dialog, which fails the next command."""
    shared_browser.get("about:blank")
    resize(shared_browser, 1300, 900)
    shared_browser.get_log("browser")
    return shared_browser


def texts(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map(each => each.textContent)"
    return browser.execute_script(script, selector)


def click(browser, selector):
    browser.find_element("css selector", selector).click()


def drawn_values(browser):
    script = "return document.getElementById('chart').data?.find(t => t.name == 'value')?.y ?? []"
    return [value for value in browser.execute_script(script) if value is not None]


def span(browser):
    script = (
        "return document.getElementById('chart').layout.xaxis.range.map(t => +new Date(t + 'Z'))"
    )
    start, end = browser.execute_script(script)
    return end - start


def loaded(browser):
    return browser.execute_script(
        "return performance.getEntriesByType('resource').map(r => r.name)"
    )


def test_rows_arrive_the_chart_moves_and_an_alarm_appears(browser):
    rows = faulty_rows(ODD_KEY)
    flags = ["--key", "sensor", "--period", "1d", "--alarms", "-o", os.devnull]
    with serving("run", "-", *flags) as run:
        browser.get(run.url)
        wait_for(lambda: texts(browser, "#state") == ["live"])
        others = [(key, rows[399][1], 1.0) for key in ("#1 & co", "zinc")]
        run.send(as_csv(rows[:400] + others))
        wait_for(lambda: texts(browser, "#sensors .name") == ["#1 & co", ODD_KEY, "zinc"])
        click(browser, "#sensors li:nth-child(2) a")
        wait_for(lambda: drawn_values(browser) == [row[2] for row in rows[:400]])
        assert texts(browser, "#shapes h2") == ["daily shape"]
        assert not texts(browser, "#open p")
        line = browser.execute_script("return document.querySelector('#chart .js-line').outerHTML")

        run.send(as_csv(rows[400:]).partition("\n")[2])
        wait_for(lambda: drawn_values(browser) == [row[2] for row in rows])
        assert line not in browser.page_source
        wait_for(lambda: texts(browser, "#open p"))
        wait_for(lambda: texts(browser, "#sensors .alarmed:first-child .name") == [ODD_KEY])
        assert texts(browser, "h1") == [ODD_KEY]
        assert not browser.find_elements("tag name", "img")

        browser.find_element("id", "search").send_keys("ZIN")
        wait_for(lambda: texts(browser, "#sensors .name") == ["zinc"])
        assert all(address.startswith(run.url) for address in loaded(browser))
        assert browser.get_log("browser") == []
    wait_for(lambda: texts(browser, "#state") == ["no connection"])


def test_the_demo_shows_its_fault_and_zooms_on_a_desk_and_on_a_phone(browser):
    from selenium.webdriver import ActionChains

    with serving("demo") as run:
        browser.get(run.url)
        wait_for(lambda: texts(browser, "h1") == ["pump/flow"] and texts(browser, "#open p"))
        wait_for(lambda: texts(browser, "#shapes h2") == ["daily shape", "weekly shape"])
        whole, chart = span(browser), browser.find_element("id", "chart")
        drag = ActionChains(browser).move_to_element_with_offset(chart, -100, -150)
        drag.click_and_hold().move_by_offset(100, 0).move_by_offset(100, 0).release().perform()
        wait_for(lambda: span(browser) < whole / 3)
        zoomed, latest = span(browser), texts(browser, "#latest")
        wait_for(lambda: texts(browser, "#latest") != latest)
        assert span(browser) == pytest.approx(zoomed)

        browser.get("about:blank")
        resize(browser, 360, 740, phone=True)
        browser.get(run.url)
        wait_for(lambda: len(texts(browser, "#sensors a")) == 4)
        assert not browser.find_element("id", "sensor").is_displayed()
        click(browser, "#sensors a")
        wait_for(lambda: drawn_values(browser))
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
        whole = span(browser)
        click(browser, "#closer")
        wait_for(lambda: span(browser) < 0.7 * whole)
        click(browser, "#back")
        wait_for(browser.find_element("id", "fleet").is_displayed)


def test_the_page_as_one_file_needs_no_other(browser, tmp_path):
    rows = fleet_rows(100, [CLOSING_KEY, ODD_KEY])
    flags = ["--key", "sensor", "--period", "1d", "--plot", tmp_path / "x.html"]
    invoke("run", write(tmp_path / "feed.csv", rows), *flags)
    browser.get((tmp_path / "x.html").as_uri())
    wait_for(lambda: drawn_values(browser))
    assert sorted(texts(browser, "#sensors .name")) == [CLOSING_KEY, ODD_KEY]
    assert drawn_values(browser) == [row[2] for row in rows if [row[0]] == texts(browser, "h1")]
    assert "forecast" in texts(browser, "#legend span")
    assert loaded(browser) == browser.get_log("browser") == []
