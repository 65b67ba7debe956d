"""A rerun is killed, or its writes fail, at system calls that strace picks out."""

import collections
import random
import re
import shutil
import subprocess

import pytest
from support.folders import contents_of, hidden_in

CALLS = "/^(write|fsync|flock|(rename|link|unlink|mkdir|rmdir)(at|at2)?)$"
OLD = "reconstruct old.db -o out --export tum --certificate out/proof.json --threads 1 -q"
NEW = "reconstruct new.db -o out --export ply --certificate out/proof.json --threads 1 -q --text"


class Rerun:
    """`out` holds two models and their exports, and the new run has one."""

    def __init__(self, cli):
        self.cli, self.folder, self.out = cli, cli.folder, cli.folder / "out"
        cli("generate", "old.db", "--cameras", 5, "--points", 60)
        cli("generate", "new.db", "--cameras", 4, "--points", 60)
        cli(*NEW.split())
        self.new = contents_of(self.out)
        shutil.rmtree(self.out)
        cli(*OLD.split())
        shutil.copytree(self.out / "0", self.out / "1")
        self.old = contents_of(self.out)
        shutil.copytree(self.out, self.folder / "saved")

    def start(self, *tampering, command=NEW):
        strace = ["strace", "-o", "calls", "-e", f"trace={CALLS}", *tampering]
        command = [*strace, self.cli.path, *command.split()]
        return subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL)

    def restore(self):
        shutil.rmtree(self.out)
        shutil.copytree(self.folder / "saved", self.out)

    def moments(self):
        """Each call of a whole run, as its name and its count so far."""
        assert self.start().wait() == 0
        counts = collections.Counter()
        for name in re.findall(r"^(\w+)\(", (self.folder / "calls").read_text(), re.M):
            counts[name] += 1
            yield name, counts[name]

    def state(self):
        now = contents_of(self.out)
        info = subprocess.run(
            [self.cli.path, "info", "out"], cwd=self.folder, capture_output=True, text=True
        )
        if info.returncode == 0:
            assert now in (self.old, self.new)
            return "old" if now == self.old else "new"
        # Other programs know no markers, so even now they must see no mixture.
        assert now.items() <= self.old.items() or now.items() <= self.new.items()
        earlier = re.search(r"incomplete.*The earlier result is in (\S+)\. ", info.stderr)
        assert earlier, info.stderr
        assert contents_of(self.folder / earlier[1]) == self.old
        return "incomplete"


@pytest.fixture
def rerun(cli):
    trial = ["strace", "-o", "/dev/null", "true"]
    if not shutil.which("strace") or subprocess.run(trial, check=False).returncode:
        pytest.skip("strace is not installed, or may not trace")
    return Rerun(cli)


@pytest.mark.parametrize("fault", ["signal=KILL", "error=EIO", "error=ENOSPC from then on"])
def test_the_folder_is_one_runs_or_says_that_it_is_incomplete(rerun, fault):
    moments = list(rerun.moments())
    assert len(moments) > 60
    action, _, lasts = fault.partition(" ")
    states = collections.Counter()
    for name, count in random.Random(fault).sample(moments, 50):
        rerun.restore()
        status = rerun.start("-e", f"inject={name}:{action}:when={count}{'+' * bool(lasts)}").wait()
        state = rerun.state()
        states[state] += 1
        assert (state == "new") == (status == 0) or action == "signal=KILL", (name, count)
        if state == "incomplete":
            rerun.cli(*NEW.split())
            assert rerun.state() == "new"
        elif state == "old" and fault == "error=EIO":
            assert hidden_in(rerun.out) == [], (name, count)
    assert states["old"] and states["new"]
    # A single failure is undone whole.
    assert bool(states["incomplete"]) == (fault != "error=EIO")


def test_a_file_system_without_hard_links_keeps_copies(rerun):
    assert rerun.start("-e", "inject=/^link:error=EPERM").wait() == 0
    assert rerun.state() == "new"
    assert contents_of(rerun.out / ".linf-earlier-1").items() <= rerun.old.items()
    assert "1/images.bin" in contents_of(rerun.out / ".linf-earlier-1")


@pytest.mark.parametrize("second", [OLD, "convert saved/0 out/0", "info out"])
def test_a_second_run_waits_for_the_first(rerun, second):
    first = rerun.start("-e", "inject=/^rename:delay_enter=500000:when=6")
    while not (rerun.out / "0/.linf-incomplete").exists():
        assert first.poll() is None
    printed = rerun.cli(*second.split()).stdout
    assert first.wait() == 0
    now = contents_of(rerun.out)
    if second == "info out":
        assert "4 cameras" in printed
        return
    model = {name: data for name, data in now.items() if name.startswith("0/")}
    assert model.items() <= rerun.old.items()
    assert rerun.cli.json("info", "out")["cameras"] == 5
