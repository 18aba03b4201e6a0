"""`railagents run --live` as a process of its own, watched in Chromium."""

import signal
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from xml.etree import ElementTree

import pytest
import yaml
from playwright.sync_api import expect

import railagents
from railagents.results.trajectories import read_trajectories
from tests.railagents.pages.railways import ODD_NAME, crossing


def seconds(page):
    return int(page.locator(".clock small").inner_text().strip(" s").replace(",", ""))


def head_px(page):
    return page.evaluate("document.querySelector('.line .head').getBBox().x")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def set_speed(page, times):
    page.get_by_label("× real time").fill(str(times))
    page.keyboard.press("Enter")


def save(page, name):
    with page.expect_download() as saving:
        page.get_by_role("link", name=name).click()
    return saving.value.path()


def test_a_run_is_watched_halted_saved_and_resumed_and_comes_out_the_same(live, visit, crossed):
    run = live(crossing(), "--speed", "1")
    page = visit(run.url)
    expect(page.locator(".line .train").first).to_contain_text(ODD_NAME)
    start_px = head_px(page)
    set_speed(page, 20)
    expect(page.locator(".line .train")).to_have_count(2)
    assert head_px(page) > start_px

    press(page, "Halt")
    expect(page.locator(".desk [role=status]")).to_have_text("halted")
    halted = seconds(page), head_px(page)
    page.wait_for_timeout(1000)
    assert (seconds(page), head_px(page)) == halted

    press(page, "Step")
    expect(page.locator(".clock small")).to_have_text(f"{halted[0] + 1} s")
    assert read_trajectories(save(page, "Save CSV"))[ODD_NAME].time_s[-1] == halted[0] + 1
    newest = ElementTree.parse(save(page, "Save XML")).getroot()[0]
    assert (newest.get("timeStamp"), newest.findtext("train")) == (f"{halted[0] + 1}000", ODD_NAME)

    page.reload()
    expect(page.locator(".clock small")).to_have_text(f"{halted[0] + 1} s")
    set_speed(page, 500)
    press(page, "Resume")
    expect(page.locator(".banner.good")).to_contain_text("Completed")
    assert run.wait(120) == 0
    for folder in (run.folder, crossed.folder):
        assert ('"kind": "pace"' in (folder / "messages.jsonl").read_text()) == (
            folder == run.folder
        )
    watched, unwatched = (x / "trajectories.csv" for x in (run.folder, crossed.folder))
    assert watched.read_bytes() == unwatched.read_bytes()

    page.get_by_label("Time", exact=True).fill("100")
    expect(page.locator(".line .train")).to_have_count(2)


@pytest.mark.trial
def test_ctrl_c_ends_a_halted_run_and_the_page_says_so(live, visit):
    run = live(crossing(), "--transport", "memory", "--speed", "1")
    page = visit(run.url, width=400)
    expect(page.locator(".line .train").first).to_be_visible()
    press(page, "Halt")
    expect(page.locator(".desk [role=status]")).to_have_text("halted")
    run.send_signal(signal.SIGINT)
    expect(page.locator(".banner.bad")).to_contain_text("Interrupted")
    assert run.wait(60) == 1
    expect(visit(run.folder / "report.html").locator(".banner.bad")).to_contain_text("Interrupted")


@pytest.mark.trial
def test_another_sites_page_cannot_halt_a_run(live, visit, browser, tmp_path):
    run = live(crossing(), "--transport", "memory", "--speed", "1")
    (tmp_path / "index.html").write_text(
        f'<form method="post" action="{run.url}halt"><button>Win</button></form>'
        f'<iframe src="{run.url}"></iframe>'
    )
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as site, browser.new_page() as stranger:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        stranger.goto(f"http://127.0.0.1:{site.server_port}/")
        site.shutdown()
        assert stranger.frames[1].locator("main").count() == 0
        with stranger.expect_response(f"{run.url}halt") as answer:
            stranger.get_by_role("button").click()
        assert answer.value.status == 403
    state = visit(run.url).locator(".desk [role=status]")
    expect(state).not_to_have_text("connecting")
    assert state.inner_text() != "halted"


@pytest.mark.trial
def test_a_page_opened_after_the_run_shows_it_and_the_yards_plan(live, visit):
    run = live(
        yaml.safe_load(railagents.load("depot").to_yaml()), "--speed", "1e6", "--stay", "600"
    )
    assert any("its page stays for 600 s" in said for said in run.stderr)
    page = visit(run.url)
    expect(page.locator(".desk .banner")).to_contain_text("Completed at")
    expect(page.locator("#yard .banner")).to_contain_text("Sorted in")
    expect(page.locator("#work-list")).to_be_visible()
    run.terminate()
    assert run.wait(60) == 0
