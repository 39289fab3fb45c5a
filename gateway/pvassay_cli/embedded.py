"""A platform that lasts for one command, so that local files take the same path as the API's."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pydantic import SecretStr

from pvassay_cli.assemble import assemble
from pvassay_cli.server import listen, serving
from pvassay_client import Client
from pvassay_platform.keys import new_secret
from pvassay_platform.settings import Settings


@contextmanager
def temporary_platform() -> Iterator[Client]:
    """Give an admin's client to an empty platform on loopback. No setting of the environment applies."""
    key = new_secret()
    with TemporaryDirectory(prefix="pvassay-") as folder:
        settings = Settings.model_construct(data_dir=Path(folder), admin_key=SecretStr(key))
        with (
            listen("127.0.0.1", 0) as listener,
            assemble(settings) as assembly,
            serving(assembly.app, listener) as url,
            Client(url, key) as client,
        ):
            yield client
