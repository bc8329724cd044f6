import base64
import json
import os
import socket
import subprocess
import sys
import time

import pytest
from serving import running

import symdemog as sd

FISHERY = "dN/dt = rN(1 - N/K) - EN"


def of_kind(events, kind):
    return [event for event in events if event["kind"] == kind]


def error_of(events):
    (error,) = of_kind(events, "error")
    return error["text"]


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "127.0.0.1.rebound.example:{port}"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
@pytest.mark.parametrize(("method", "path"), [("GET", "/"), ("POST", "/task/preview")])
def test_other_hosts_and_origins_are_refused(server, method, path, headers):
    sent = {name: value.format(port=server.port) for name, value in headers.items()}
    assert server.request(method, path, '{"fields": {}}', **sent).status == 403


def test_its_own_names_are_answered(server):
    for name in ("127.0.0.1", "localhost"):
        host = f"{name}:{server.port}"
        answer = server.request("GET", "/", Host=host, Origin=f"http://{host}")
        assert answer.status == 200 and "default-src 'self'" in answer.headers["content-security-policy"]


@pytest.mark.skipif(not os.path.exists("/proc/net/tcp"), reason="the listening sockets are read from /proc")
def test_it_listens_on_loopback_only(server):
    with open("/proc/net/tcp") as table:
        rows = [row.split() for row in table]
    assert [row[1] for row in rows if row[3] == "0A" and row[1].endswith(f":{server.port:04X}")] == [
        f"0100007F:{server.port:04X}"
    ]


@pytest.mark.parametrize("path", ["/secret.csv", "/../server.py", "/%2e%2e/server.py"])
def test_only_the_page_is_served(server, path):
    assert server.request("GET", path).status == 404


def test_a_form_of_another_site_is_refused(server):
    assert server.request("POST", "/task/solve", '{"fields": {}}', **{"Content-Type": "text/plain"}).status == 400


@pytest.mark.parametrize(
    "body", ["", "[]", '{"fields": {"text": 1}}', '{"fields": {}, "file": {"name": "a", "data": "!"}}']
)
def test_a_malformed_order_is_refused(server, body):
    answer = server.request("POST", "/task/solve", body)
    assert answer.status == 400 and "Reload" in json.load(answer)["text"]


def test_nothing_sent_names_a_file(server, served_folder):
    assert "pmatrix" in server.ask("preview", file=("secret.csv", b"0,2\n0.5,0\n"))[0]["html"]
    for name in ("secret.csv", str(served_folder / "secret.csv"), "missing.csv"):
        events = server.ask("solve", file=("model.toml", f"format = 1\nfile = {json.dumps(name)}".encode()))
        assert "reads only what it is given" in error_of(events)
        assert "4711" not in str(server.ask("preview", name) + server.ask("preview", file=(name, b"")))
    for name in ("secret", str(served_folder / "secret"), "missing"):
        events = server.ask("mark", file=("notes.tex", rf"\input{{{name}}} So $2x = 2$ and \[x = 1\]".encode()))
        assert "reads only what it is given" in of_kind(events, "marks")[0]["html"] and "4711" not in str(events)


@pytest.mark.parametrize("size", [5_000_001, 11_000_000])
def test_size_limits_hold(server, size):
    assert "larger than 5 MB" in error_of(server.ask("solve", file=("table.csv", b"1" * size)))
    assert "larger than 5 MB" in error_of(server.ask("mark", "1" * size))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"budget": "1000"}, "from 1 to 600"),
        ({"period": "two"}, "takes a whole number"),
        ({"assume": "r > 1;" * 2000}, "10,000 characters"),
        ({"value:r": "-1"}, "outside the domain"),
        ({"value:q": "1"}, "q is not a parameter"),
        ({"ask:msy": "on"}, "“Maximum sustainable yield” needs the field “harvest”"),
        ({"value:K": "0"}, "The value of K: The working takes it to be positive"),
        ({"value:E": "1", "substitute": "on", "harvest": "'E'"}, "E is to be varied"),
    ],
)
def test_a_bad_option_names_its_cause(server, fields, cause):
    assert cause in error_of(server.ask("solve", FISHERY, **fields))


def test_sections_come_before_later_ones_are_begun(server):
    events = [
        (event["kind"], event.get("section") or event.get("text"))
        for event in server.ask("solve", "N' = qN(1 - N) - wN")
    ]
    assert events.index(("section", "equilibria: Equilibria")) < events.index(("working", "The long run"))
    assert events[-1] == ("done", None)


def test_a_download_is_what_python_gives(server):
    report = sd.parse_model(FISHERY).report(harvest="E", quantities=["msy"])
    for format in ("text", "json"):
        (file,) = of_kind(server.ask("download", FISHERY, harvest="E", format=format, **{"ask:msy": "on"}), "file")
        assert base64.b64decode(file["data"]).decode() == report.render(format)


def test_a_taken_port_is_a_clear_error():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [sys.executable, "-m", "symdemog", "serve", "--no-browser", "--port", str(taken.getsockname()[1])]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2 and "Choose another with --port" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="the browser is replaced by a shell script")
def test_it_opens_the_browser_and_stops_quietly(tmp_path):
    opener, opened = tmp_path / "browser", tmp_path / "opened"
    opener.write_text(f'#!/bin/sh\necho "$1" > {opened}.draft; mv {opened}.draft {opened}\n')
    opener.chmod(0o755)
    with (tmp_path / "errors").open("w") as errors:
        with running("--port", "0", env=os.environ | {"BROWSER": str(opener)}, stderr=errors) as own:
            work = own.stream("solve", FISHERY)
            assert next(work)["kind"] == "section"
            for _ in range(300):
                if not opened.exists():
                    time.sleep(0.1)
        assert own.process.returncode == 0
    assert opened.read_text().strip() == own.address and (tmp_path / "errors").read_text() == ""
