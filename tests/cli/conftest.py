import json
from contextlib import contextmanager
from dataclasses import dataclass

import pytest

from pvassay_cli import embedded
from pvassay_cli.main import run


@dataclass
class Done:
    status: int
    out: str
    err: str

    @property
    def printed(self):
        assert self.status == 0, self.err
        return self.out

    @property
    def json(self):
        return json.loads(self.printed)

    @property
    def failure(self):
        """The one line of a failure."""
        assert self.status != 0, self.out
        (line,) = self.err.splitlines()
        return line.removeprefix("pvassay: ")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run `pvassay` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: Done(run(list(map(str, arguments))), *capsys.readouterr())


@pytest.fixture
def remote(command, api, monkeypatch):
    """The same, with the shared server's address and key."""
    monkeypatch.setenv("PVASSAY_URL", api.url)
    monkeypatch.setenv("PVASSAY_KEY", api.key)
    return command


@pytest.fixture
def local(command, api, monkeypatch):
    """The same for local files. To save starting a platform each time, the shared server stands in."""

    @contextmanager
    def borrowed():
        try:
            with api.client() as client:
                yield client
        finally:
            api.delete("/v1/sites/plant")

    monkeypatch.setattr(embedded, "temporary_platform", borrowed)
    return command
