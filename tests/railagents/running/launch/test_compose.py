import json
import os
import re
import shutil
import sys
import time

import pytest
import yaml

import railagents
from railagents.cli import main
from tests.agents.train.test_own_drivers import documented
from tests.command import command
from tests.railagents.running.launch.harness import (
    CHECKOUT,
    Image,
    Project,
    as_user,
    read_compose,
    require_namespaces,
    shell,
)
from tests.railway import line, scenario, train
from tests.servers import wait_until

DESK = """
import railagents
class Content(railagents.Dispatcher):
    def plan(self, situation):
        return None
"""
FETCH = "import sys, urllib.request as r; print(r.urlopen(sys.argv[1]).read().decode())"


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_checkouts_compose_file_is_what_the_command_writes(here):
    assert main(["compose", "depot", "--live", "--speed", "60"]) == 0
    assert (here / "docker-compose.yml").read_text() == (
        CHECKOUT / "docker-compose.yml"
    ).read_text(), "railagents compose depot --live --speed 60"


def test_an_agent_is_given_its_own_account_alone_and_only_loopback_is_published():
    services = read_compose(CHECKOUT / "docker-compose.yml")["services"]
    for name, service in services.items():
        accounts = [each.split(":")[0] for each in service["volumes"] if "/srv/accounts" in each]
        assert name == "setup" or accounts == [name]
        assert service.get("restart") == (None if name == "setup" else "on-failure:5")
        assert ("user" in service) == (name in ("setup", "agent-monitor"))
    [port] = [port for service in services.values() for port in service.get("ports", [])]
    assert "127.0.0.1:8000:8000" in str(port)


def test_a_users_scenario_with_awkward_names_gives_a_valid_file(here):
    trains = train("$HOME: 'São' João"), train("1e3", depart_s=300), train("setup", external=True)
    source = scenario(line(), *trains, *map(train, ["up_", "a_-b", "up"]), name="a $name; rm")
    (here / "mine.yaml").write_text(yaml.safe_dump(source))
    assert main(["compose", "mine.yaml", "--image", "railway:1", "--out", "site/all.yml"]) == 0

    services = read_compose(here / "site/all.yml")["services"]
    assert len(services) == 2 + 5 + 5
    # The grammar of an image's name, which compose makes of the service's.
    assert all(re.fullmatch(r"[a-z0-9]+((\.|__?|-+)[a-z0-9]+)*", name) for name in services)
    [copy] = {v.split(":")[0] for s in services.values() for v in s["volumes"] if ".yaml:" in v}
    assert railagents.load(copy) == railagents.load(here / "mine.yaml")
    assert any(
        each.startswith(f"{here}/site/external/setup:") for each in services["setup"]["volumes"]
    )


def test_somebody_elses_compose_file_is_not_overwritten(here, capsys):
    (here / "docker-compose.yml").write_text("services: {}\n")
    assert main(["compose", "depot", "--set", "seed=1"]) == 2
    assert "docker-compose.yml: was not written by this command" in capsys.readouterr().err
    assert [each.read_text() for each in here.iterdir()] == ["services: {}\n"]


@pytest.mark.trial
@pytest.mark.parametrize(("flags", "services"), [([], 8 + 5), (["--per-service", "100"], 2 + 5)])
def test_very_many_agents_share_services_and_each_is_in_one(here, flags, services):
    names = [f"t{number}" for number in range(200)]
    (here / "day.yaml").write_text(yaml.safe_dump(scenario(line(), *map(train, names))))
    assert main(["compose", "day.yaml", *flags]) == 0
    found = read_compose(here / "docker-compose.yml")["services"]
    hosted = [word for name in found if name != "setup" for word in found[name]["command"]]
    assert sorted(word for word in hosted if word in names) == sorted(names)
    assert len(found) == 2 + services


@pytest.mark.trial
def test_a_users_modules_are_carried_with_what_they_import_and_their_entry_points(here):
    (here / "plugin-1.dist-info").mkdir()
    (here / "plugin-1.dist-info/METADATA").write_text("Name: plugin\nVersion: 1\n")
    entry = "[railagents.drivers]\ncruiser = theirs.cab:Cruiser\n"
    entry += "[railagents.dispatchers]\ncontent = desk:Content\n"
    (here / "desk.py").write_text(DESK)
    (here / "plugin-1.dist-info/entry_points.txt").write_text(entry)
    (here / "theirs").mkdir()
    (here / "theirs/cab.py").write_text(documented())
    (here / "mine.py").write_text(f"{documented()}\ndef later():\n    import numpy, tables, rules")
    (here / "rules.py").write_text("import mine")
    (here / "diary.py").write_text("")
    trains = train("a", driver="mine:Cruiser"), train("b", driver="cruiser")
    (here / "s.yaml").write_text(
        yaml.safe_dump(scenario(line(), *trains, name="s", dispatch="content"))
    )

    done = command(here, "compose", "s.yaml", "--image", "i", "--out", "site/c.yml")
    assert (done.status, "your modules import tables, which" in done.err) == (0, True), done.err
    carried = here / "site/s.compose.modules"
    assert {str(each.relative_to(carried)) for each in carried.rglob("*.py")} == {
        "desk.py",
        "mine.py",
        "rules.py",
        "theirs/cab.py",
    }
    path = {"PYTHONPATH": f"{carried}{os.pathsep}{CHECKOUT}"}
    ran = command(here / "site", "run", "s.compose.yaml", "--transport", "memory", env=path)
    assert ran.status == 0, ran.err

    (here / "mine.py").unlink()
    done = command(here, "compose", "s.yaml", "--image", "i", "--out", "site/c.yml")
    assert (done.status, 'no module called "mine"' in done.err) == (2, True)


# The tests that need it go to one worker, so that it is built once.
with_the_image = pytest.mark.xdist_group("image")


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    require_namespaces()
    return Image(tmp_path_factory.mktemp("image"))


def kernels_of(image):
    return {path: path.stat().st_mtime for path in image.root.glob("home/**/*.nb[ci]")}


@pytest.mark.trial
@with_the_image
def test_a_script_beside_its_own_agents_and_physics_runs_on_the_wheel(here, image):
    for name in ("agents", "physics", "protocols", "yard"):
        (here / f"{name}.py").write_text("MINE = True\n")
    (here / "study.py").write_text(
        "import agents, physics, railagents\n"
        "assert agents.MINE and physics.MINE and railagents.Driver\n"
        "print(railagents.run('meet', 'out', processes=True).summary['status'])\n"
    )
    kernels = kernels_of(image)
    assert shell("python", "study.py", cwd=here, env=image.environment).split() == ["completed"]
    assert (here / "out/report.html").exists()
    assert kernels_of(image) == kernels

    memory, run = railagents.run("meet", "memory", transport="memory"), railagents.read_run("out")
    assert run.summary == memory.summary
    ours, theirs = (here / each / "trajectories.csv" for each in ("out", "memory"))
    assert ours.read_bytes() == theirs.read_bytes()
    assert len((here / "out/messages.jsonl").read_text().splitlines()) == run.summary["messages"]


@pytest.mark.trial
@with_the_image
def test_compose_up_runs_a_network_with_a_users_modules_and_leaves_the_results_to_them(here, image):
    (here / "mine.py").write_text(documented())
    (here / "desk.py").write_text(DESK)
    own = ["--set", "trains.0.driver=mine:Cruiser", "--set", "dispatch=desk:Content"]
    scenario = ["junction", *own]
    assert command(here, "compose", *scenario, "--per-service", 3).status == 0
    assert command(here, "run", *scenario, "--transport", "memory", "--out", "memory").status == 0
    shell("chown", "-R", "1234:5678", here)

    with Project(here / "docker-compose.yml", image, here) as project:
        assert any(name.startswith("agents-train-") for name in project.services)
        project.up()
        project.wait()
    [folder] = (here / "runs").iterdir()
    ours, theirs = (each / "trajectories.csv" for each in (folder, here / "memory"))
    assert ours.read_bytes() == theirs.read_bytes()
    left = [here / "runs", *(here / "runs").rglob("*")]
    assert {(each.stat().st_uid, each.stat().st_gid) for each in left} == {(1234, 5678)}
    again = ["railagents", "run", "one-train", "--transport", "memory", "--out", folder]
    shell(*as_user("1234:5678"), *again, cwd=here, env=image.environment)
    assert railagents.read_run(folder).scenario.name == "one-train"


@pytest.mark.trial
@with_the_image
def test_setup_leaves_a_guests_account_to_the_user_and_the_results_to_their_owner(here, image):
    source = scenario(line(), train("guest", external=True), name="visit")
    (here / "visit.yaml").write_text(yaml.safe_dump(source))
    assert main(["compose", "visit.yaml"]) == 0
    shell("chown", "-R", "1234:1234", here)
    shell("install", "-d", "-o", "4321", here / "runs/visit")
    with Project(here / "docker-compose.yml", image, here) as project:
        project.start("setup")
        project.wait()
    paths = "external", "external/guest/account.json", "runs", "runs/visit"
    assert [(here / each).stat().st_uid for each in paths] == [1234, 1234, 1234, 4321]


@pytest.mark.trial
@with_the_image
def test_compose_up_gives_the_results_of_memory_and_does_so_again_through_faults(here, image):
    shutil.copy(CHECKOUT / "docker-compose.yml", here)
    railagents.run("depot", here / "memory", transport="memory")
    kernels = kernels_of(image)

    def results(folder):
        summary = json.loads((folder / "summary.json").read_text())
        assert (summary["status"], summary["violations"]) == ("completed", [])
        return [(folder / name).read_bytes() for name in ("trajectories.csv", "yard/plan.csv")]

    def go_on():
        """Wait until a train has been polled again; there must be more of the run to come."""
        journal = project.volume("agent-eastbound") / "journal.jsonl"

        def polls():
            return journal.read_text().count("report-position") if journal.exists() else 0

        before = polls()
        wait_until(lambda: polls() > before, "the run to go on")
        assert project.processes["agent-monitor"].poll() is None

    def see_the_end(times):
        """The page outlasts the run, and stopping the monitor then still gives the run's status."""
        wait_until(lambda: project.log("agent-monitor").count("page stays") == times, "the end")
        url = f"http://{project.address('agent-monitor')}:8000/events"
        assert '"yard":' in project.on_the_bridge(sys.executable, "-I", "-c", FETCH, url)
        project.processes["agent-monitor"].terminate()
        project.wait()

    with Project(here / "docker-compose.yml", image, here) as project:
        project.up()
        go_on()
        assert all(project.healthy(name) for name in project.services if name != "setup")
        see_the_end(1)
        assert results(here / "runs/depot") == results(here / "memory")

        (here / "runs/depot/trajectories.csv").unlink()
        project.up()
        go_on()
        victims = "prosody", "agent-eastbound", "agent-west", "agent-dispatcher", "agent-monitor"
        for victim in victims:
            project.kill(victim)
            wait_until(lambda victim=victim: project.restarts[victim], f"a new {victim}")
            go_on()
        project.plug("agent-eastbound", "down")
        time.sleep(4)
        project.plug("agent-eastbound", "up")
        go_on()
        see_the_end(2)
        assert +project.restarts == dict.fromkeys(victims, 1)
        assert results(here / "runs/depot") == results(here / "memory")

    assert kernels, "the image holds no compiled kernels"
    assert kernels_of(image) == kernels


@pytest.mark.trial
@with_the_image
def test_a_run_whose_server_outstayed_its_patience_goes_on_at_the_next_up(here, image):
    (here / "s.yaml").write_text(yaml.safe_dump(scenario(line(20_000), train("a"), name="s")))
    live = ["--live", "--speed", "150", "--stay", "0"]
    assert main(["compose", "s.yaml", "--patience", "5", *live]) == 0
    railagents.run("s.yaml", "memory", transport="memory")

    with Project(here / "docker-compose.yml", image, here) as project:
        project.up()
        journal = project.volume("agent-a") / "journal.jsonl"
        wait_until(lambda: journal.exists() and "report-position" in journal.read_text(), "a poll")
        project.stop("prosody")
        agents = [name for name in project.services if name.startswith("agent-")]
        wait_until(lambda: all(project.restarts[name] for name in agents), "all to give up")
        assert "lost the XMPP server" in project.log("agent-monitor")
        for name in agents:
            project.stop(name)

        project.up()
        project.wait()
        assert "going on with the unfinished run" in project.log("agent-monitor")
    ours, theirs = (here / each / "trajectories.csv" for each in ("runs/s", "memory"))
    assert ours.read_bytes() == theirs.read_bytes()
    assert not list(here.glob("volumes/*/*.jsonl"))
