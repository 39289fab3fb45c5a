"""Whatever is posted, in any order, split or repetition, the store reads back like a dictionary."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sqlalchemy import select

from pvassay.formats import Batch, Column
from pvassay_platform.errors import Conflict
from pvassay_platform.series import compaction, overlay, staging, write
from pvassay_platform.series.catalog import find_source, source_channels
from pvassay_platform.series.layout import Heading, Layout
from pvassay_platform.series.points import concat
from pvassay_platform.series.raw import PointReader
from pvassay_platform.series.spool import Spool
from pvassay_platform.tables.series import channels, chunks, tails
from tests.support.series import post, rows_of, stamp, stored, table
from tests.support.server import ok

TIMES = st.integers(-5, 40)
CELLS = st.sampled_from([None, 1.0, 2.5, 1 / 3, -999.0, "on", "off"])
BATCHES = st.tuples(
    st.lists(st.sampled_from("abc"), min_size=1, unique=True),
    st.lists(st.tuples(TIMES, CELLS, CELLS, CELLS), min_size=1, max_size=12),
    st.booleans(),
)
POSTS = st.tuples(
    st.just("post"), st.lists(BATCHES, min_size=1, max_size=3), st.sampled_from(["replace", "keep", "reject"])
)
STEPS = st.lists(
    st.one_of(
        POSTS,
        POSTS,
        POSTS,
        st.just(("repeat",)),
        st.just(("compact",)),
        st.tuples(st.just("delete"), TIMES, TIMES),
    ),
    min_size=3,
    max_size=10,
)


@pytest.fixture
def tiny_sizes(monkeypatch):
    """Make a few dozen points cross every boundary that millions do."""
    for module, sizes in {
        overlay: {"CHUNK_POINTS": 6, "SMALL_CHUNK_POINTS": 2},
        write: {"TAIL_ROWS": 9, "MAX_WAITING_VALUES": 20},
        staging: {
            "_CELLS_IN_MEMORY": 30,
            "_WINDOW_ROWS": 3,
            "_LARGEST_WINDOW_ROWS": 8,
            "_SAMPLES_PER_WINDOW": 4,
        },
    }.items():
        for name, size in sizes.items():
            monkeypatch.setattr(module, name, size)


def as_batch(names, rows):
    cells = np.array([row[1 : len(names) + 1] for row in rows], object)
    words = np.vectorize(lambda cell: isinstance(cell, str))(cells)
    text = {
        name: np.where(words[:, at], cells[:, at], None)
        for at, name in enumerate(names)
        if words[:, at].any()
    }
    times = np.array([row[0] for row in rows])
    return Batch(times, times, tuple(names), np.where(words, None, cells).astype(float), text)


def send(database, site, batches, on_conflict):
    with Spool() as spool, database.exclusive(write.lock_name(site, "das")) as held:
        staged = staging.Staged(spool)
        for names, rows in batches:
            staged.add(as_batch(names, rows))
        heading = Heading(list(map(Column, staged.counts)), (), "start")
        layout = Layout(held.connection, site, "das", find_source(held.connection, site, "das"), heading)
        change = write.Change(held.connection, layout, staged, on_conflict)
        held.commit(lambda connection: write.store_changes(connection, [change]))
    return change


def expect(model, batches, on_conflict):
    """Return the dictionary after a post, and whether the post met a conflict."""
    after, conflict = dict(model), False
    for names, rows in batches:
        for time, *cells in rows:
            for name, cell in zip(names, cells, strict=False):
                if cell is not None and after.setdefault((name, time), cell) != cell:
                    conflict = True
                    after[name, time] = after[name, time] if on_conflict == "keep" else cell
    return after, conflict


def remove(database, site, start, end):
    with Spool() as spool, database.exclusive(write.lock_name(site, "das")) as held:
        if not (source := find_source(held.connection, site, "das")):
            return 0
        rewrite = compaction.Rewrite(held.connection, source, spool, compaction.Removal(start, end))
        held.commit(rewrite.store)
    return rewrite.removed


def check(database, site, model, start, end):
    with database.read() as connection:
        if not (source := find_source(connection, site, "das")):
            assert not model
            return
        times = sorted(time for _, time in model)
        assert [source.first_time, source.last_time] == (times[:1] + times[-1:] or [None, None])
        whole, part = PointReader(connection), PointReader(connection, start, end)
        for channel in source_channels(connection, source):
            wanted = sorted((time, cell) for (name, time), cell in model.items() if name == channel.name)
            inside = [pair for pair in wanted if start <= pair[0] < end]
            assert pairs(concat(list(whole.blocks(channel)))) == wanted
            assert pairs(concat(list(part.blocks(channel)))) == inside
            assert pairs(whole.newest(channel)) == wanted[-1:]
            assert part.span(channel) == ((inside[0][0], inside[-1][0]) if inside else None)
            assert all(one.last < following.first for one, following in pairwise(whole.heads(channel)))


def pairs(points):
    return list(zip(points.time.tolist(), points.cells().tolist(), strict=True))


@pytest.mark.usefixtures("tiny_sizes")
@settings(max_examples=50)
@given(steps=STEPS, start=TIMES, length=st.integers(1, 25))
def test_posts_compactions_and_deletions_in_any_order(each_server, steps, start, length):
    database, site, model, last = each_server.platform.database, each_server.api.new_site(), {}, None
    for kind, *details in steps:
        if kind == "compact":
            compaction.compact(database, site, "das")
            assert rows_of(database, site, tails) == 0
        elif kind == "delete":
            first, end = min(details), max(details) + 1
            kept = {key: cell for key, cell in model.items() if not first <= key[1] < end}
            assert remove(database, site, first, end) == len(model) - len(kept)
            model = kept
        elif last := details or last:
            batches = [
                (names, sorted(rows, key=lambda row: row[0]) if tidy else rows)
                for names, rows, tidy in last[0]
            ]
            after, conflict = expect(model, batches, last[1])
            if conflict and last[1] == "reject":
                with pytest.raises(Conflict):
                    send(database, site, batches, "reject")
            else:
                change = send(database, site, batches, last[1])
                assert change.stored_values == len(after.items() - model.items())
                assert bool(change.conflicting_values) == conflict
                model = after
        check(database, site, model, start, start + length)


def test_simultaneous_posts_repeats_and_compactions_lose_nothing(each_server):
    api, database = each_server.api, each_server.platform.database
    site = api.new_site()

    def work(number):
        if number % 10 == 9:
            compaction.compact(database, site, f"das{number % 3}")
        second = number // 2  # so that each row is sent twice
        return ok(
            post(api, site, f"das{second % 3}", table(f"a,b{second % 4}", (second, second, -second - 1)))
        )

    with ThreadPoolExecutor(12) as pool:
        receipts = list(pool.map(work, range(120)))
    assert sum(receipt["stored_values"] for receipt in receipts) == 120
    for source in range(3):
        seconds = range(source, 60, 3)
        wanted = {("a", stamp(at)): at for at in seconds} | {
            (f"b{at % 4}", stamp(at)): -at - 1 for at in seconds
        }
        assert stored(api, site, f"das{source}") == wanted


def test_compaction_grows_small_chunks_and_leaves_a_large_one_alone(sqlite_server):
    api, database = sqlite_server.api, sqlite_server.platform.database
    site = api.new_site()
    api.upload(site, "das", table("a", *((at, at % 7) for at in range(10_000))))

    def heads():
        with database.read() as connection:
            query = select(chunks.c.id, chunks.c.points).join(channels).where(channels.c.site_id == site)
            return connection.execute(query.order_by(chunks.c.last_time)).all()

    (large,) = heads()
    for at in range(10_000, 10_020):
        api.upload(site, "das", table("a", (at, 1)))
        compaction.compact(database, site, "das")
    assert heads()[0] == large
    assert [points for _, points in heads()] == [10_000, 20]


def test_a_round_compacts_only_the_sources_that_are_due(each_server, monkeypatch):
    api, database = each_server.api, each_server.platform.database
    site = api.new_site()
    monkeypatch.setattr(compaction, "DUE_POSTS", 25)
    for at in range(25):
        api.upload(site, "busy", table("a", (at, at)))
    api.upload(site, "quiet", table("a", (0, 1)))
    compaction.compact_due(database, 30)
    assert (rows_of(database, site, tails), rows_of(database, site, chunks)) == (1, 1)
    assert stored(api, site, "busy") == {("a", stamp(at)): at for at in range(25)}
