import re
from pathlib import Path

import pytest

import pycmi
from pycmi.sampling.memory import memory_limit

V1, V2 = "memory.limit_in_bytes", "memory.max"


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/job/step", {f"job/step/{V2}": "max", f"job/{V2}": 5000, f"other/{V2}": 10}),
        ("0::/job/step", {f"job/step/{V2}": 5000, V2: 9000}),
        ("0::/not/mounted/here", {V2: 5000}),
        ("3:cpu:/a\n2:memory:/job", {f"memory/job/{V1}": 5000, f"memory/a/{V1}": 10}),
    ],
)
def test_the_tightest_group_around_the_process_binds(tmp_path, own, files):
    contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (contents | {"proc/self/cgroup": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert memory_limit(tmp_path) == (5000, "its container or batch job allows")


@pytest.mark.skipif(not Path("/proc/self/status").exists(), reason="needs Linux")
def test_ulimit_binds_with_what_is_left_of_it(known_model, monkeypatch):
    import resource

    monkeypatch.setattr(type(known_model._mixture), "memory", lambda self, draws: 6 * 10**8)
    mapped = 1024 * int(re.search(r"VmSize:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (mapped + 5 * 10**8, before[1]))
    try:
        with pytest.raises(pycmi.DataError, match=r"0\.60 GB.*ulimit -v leaves 0\.[45]"):
            known_model.fit(chains=1)
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


def test_every_chain_counts_with_its_information(known_model, monkeypatch):
    monkeypatch.setattr(type(known_model._mixture), "memory", lambda self, draws: 10**9)
    monkeypatch.setattr("pycmi.sampling.memory.memory_limit", lambda: (1e9, "the machine has"))
    # Each chain also holds two copies of 4 predictors' draws, which is 0.64 GB.
    with pytest.raises(pycmi.DataError, match=r"about 4\.92 GB.*machine has 1\.00 GB"):
        known_model.fit(chains=3, draws=10**7)
