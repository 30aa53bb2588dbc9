"""Each script runs at its tiny size. The times mean nothing there, but each race checks that its sides agree."""

import re

import pytest

from benchmarks import gpu
from benchmarks.speed import bench, eight_workers, many_recordings, peak_memory

pytestmark = pytest.mark.thorough
ON_RAY = ("ingest-scaling", "streaming")


def run_row(name, capsys):
    stored = bench.RESULTS.read_text()
    bench.main([name, "--tiny"])
    assert re.search(rf"^{name} +[\d.]+ x ", capsys.readouterr().out, re.MULTILINE)
    assert bench.RESULTS.read_text() == stored


@pytest.mark.parametrize("name", [name for name in bench.RACES if name not in ON_RAY])
def test_a_race(name, capsys):
    run_row(name, capsys)


@pytest.mark.slow
@pytest.mark.parametrize("name", ON_RAY)
def test_a_race_on_ray(name, capsys, ray_cluster):
    run_row(name, capsys)


def test_the_feed(capsys):
    bench.main(["feed", "--tiny"])
    assert re.search(r"'name': 'feed-student'.*'windows_per_s': [1-9]", capsys.readouterr().out)


def test_many_recordings(capsys, ray_cluster):
    many_recordings.main(["--recordings=6"])
    assert re.search("Predicted 6 people.*Stored 6, redid 0", capsys.readouterr().out, re.DOTALL)


def test_peak_memory(capsys, ray_cluster):
    peak_memory.main(["--tiny"])
    assert re.findall(r"^(\w+) .* peak +[1-9]\d+ MB", capsys.readouterr().out, re.MULTILINE) == [
        "ingest",
        "predict",
    ]


@pytest.mark.slow
def test_the_gpu_benchmark_on_the_cpu(capsys):
    gpu.main(["--tiny", "--readers=1"])
    printed = capsys.readouterr().out
    assert printed.count('"passed": true') == 2 and len(re.findall(r'"fed": [1-9]', printed)) == 3


@pytest.mark.slow
def test_eight_workers(capsys, ray_cluster):
    eight_workers.main(["--tiny"])
    assert re.search(r"from 20 of 20 people.*took the first 2 steps", capsys.readouterr().out, re.DOTALL)
