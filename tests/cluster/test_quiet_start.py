"""The embedded Ray, for a new user whose environment does nothing to quiet it."""

import ipaddress
import sys
from contextlib import closing, suppress

import psutil
import pytest

from tests.cluster.hosts import Host, bare_environment, namespaces_allowed
from tests.support import ROOT
from tests.sweep.launching.support import PACED, Pace, gone, launched, stored_runs, write_study

SOCKETS = "import psutil; print(*{a.ip for c in psutil.net_connections() for a in (c.laddr, c.raddr) if a})"


def is_dashboard_agent(process):
    with suppress(psutil.Error):
        return " ".join(process.cmdline()).startswith("ray::DashboardAgent")


@pytest.mark.skipif(not namespaces_allowed(), reason="counting packets needs a network namespace")
@pytest.mark.parametrize("dashboard", [True, False])
def test_it_stays_on_loopback_and_leaves_only_the_token_behind(tmp_path, dashboard):
    home, out, pace = tmp_path / "home", tmp_path / "out", Pace(tmp_path, "inf")
    home.mkdir()
    study = write_study(tmp_path, PACED)
    solver = (tmp_path / "mine.py").read_text().replace("[rng.random()]", "os.environ['HOME']")
    (tmp_path / "mine.py").write_text(solver)
    variables = bare_environment(home, PYTHONPATH=str(ROOT), **pace.variables)
    with closing(Host("alone", "10.77.0.1")) as host:
        host.shell("ip link add lan type bridge; ip address add 10.77.0.1/24 dev lan; ip link set lan up")
        with launched(study, out, *["--no-dashboard"] * (not dashboard), prefix=host.prefix, env=variables) as launch:
            launch.says("Ray dashboard: http://127.0.0.1:" if dashboard else "Ray is up")
            launch.until(lambda: pace.used_on("alone"))
            addresses = [ipaddress.ip_address(text) for text in host.shell(f"{sys.executable} -c '{SOCKETS}'").split()]
            family = launch.family()
            assert any(map(is_dashboard_agent, family)) == dashboard
            pace.set(0)
            assert launch.ends() == 0
        assert gone(family)
        assert addresses and all((getattr(each, "ipv4_mapped", None) or each).is_loopback for each in addresses)
        assert host.packets_for_outside() == 0

        # The counter does count: with its network down, the host has no route to its own former address.
        host.shell("ip address flush dev lan; ! ip route get 10.77.0.1")
        host.shell(f"""! {sys.executable} -c 'import socket; socket.create_connection(("10.77.0.1", 9))'""")
        assert host.packets_for_outside() > 0

    assert set(stored_runs(out)["solution"]) == {f'"{home}"'}
    token = home / ".ray" / "auth_token"
    assert [path for path in home.rglob("*") if path.is_file()] == [token]
    assert token.stat().st_mode & 0o077 == 0
    assert token.read_text() not in launch.output
    assert not any(token.read_bytes() in path.read_bytes() for path in out.rglob("*") if path.is_file())
    assert token.read_text() not in stored_runs(out).to_csv()
