"""Small posts that wait at the same moment are stored as a group, and never at each other's expense."""

from concurrent.futures import ThreadPoolExecutor
from io import BytesIO

from pvassay_ingestion.express import store_group
from pvassay_ingestion.history.store import Sender
from pvassay_ingestion.influx.write import LineWrite
from pvassay_platform.series.write import lock_name
from pvassay_platform.web.uploads import ReceivedFile
from tests.support.series import T0, items, post, stamp, stored, table
from tests.support.server import ServerProcess, ok


def line(site, source, second, value=1):
    body = f"{source} v={value} {int(T0.timestamp()) + second}".encode()
    return LineWrite(site, ReceivedFile(BytesIO(body), len(body), None), "s", Sender("key"))


def test_a_group_hands_back_the_posts_that_it_cannot_simply_append(each_server):
    api, database = each_server.api, each_server.platform.database
    site, other = api.new_site(), api.new_site()
    line(site, "late", 5).run(database)
    posts = [
        line(site, "a", 0),
        line(other, "a", 0, 2),
        line(site, "a", 1),
        line(site, "late", 4),
        line(site, "locked", 0),
        line(site, "malformed", 0, "?"),
        line("nowhere", "a", 0),
    ]
    with database.exclusive(lock_name(site, "locked")), ThreadPoolExecutor(1) as pool:
        assert list(pool.submit(store_group, database, posts).result()) == [0, 1]
    assert (stored(api, site, "a"), stored(api, other, "a")) == ({("v", stamp(0)): 1}, {("v", stamp(0)): 2})
    assert [source["name"] for source in items(api, f"/v1/sites/{site}/sources")] == ["a", "late"]


def test_every_acknowledged_post_survives_a_kill(tmp_path):
    with ServerProcess(tmp_path) as server:
        site = server.api.new_site()
        with ThreadPoolExecutor(8) as pool:
            list(
                pool.map(
                    lambda at: ok(post(server.api, site, f"das{at % 4}", table("a", (at, at)))), range(40)
                )
            )
        server.kill()
        server.start()
        for source in range(4):
            assert stored(server.api, site, f"das{source}") == {
                ("a", stamp(at)): at for at in range(source, 40, 4)
            }
