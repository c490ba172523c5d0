"""The kernels' cache and loader, on a small package of its own, in real processes."""

import os
import subprocess
import sys
from collections import namedtuple
from itertools import product

import numpy as np
import pytest
from numba import typeof

from scorefollow import kernel_tally, load_score
from scorefollow.cli import first_run
from scorefollow.demo import MINUET
from scorefollow.demo.synthesis import perform
from scorefollow.kernels import address_of, call_at, given, kernel
from scorefollow.kernels.argument_types import types_of
from scorefollow.kernels.bundles import Bundle
from scorefollow.records import record, records

FILES = {
    "__init__.py": "",
    "settings.py": "GAIN = 2\n",
    "inner.py": """from scorefollow.kernels import kernel
from . import settings

@kernel()
def scaled(x):
    return settings.GAIN * x
""",
    "outer.py": """from scorefollow.kernels import kernel
from .inner import (
    scaled,
)

@kernel()
def total(x):
    return scaled(x) + 1
""",
    "unrelated.py": "",
}
SCRIPT = "import sys, made.unrelated, made.outer as m; print(m.total(10), int('numba' not in sys.modules))"


@pytest.fixture
def package(tmp_path):
    (folder := tmp_path / "made").mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder


def run(package, script=SCRIPT, **chosen):
    """The kernel's result, whether numba was spared, and any warning."""
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment["XDG_CACHE_HOME"] = str(package.parent / "user")
    command = [sys.executable, "-B", "-c", script]
    done = subprocess.run(
        command, cwd=package.parent, env=environment | chosen, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    result, hits = map(int, done.stdout.split())
    return result, bool(hits), done.stderr


def make_unwritable(folder):
    """A file in the folder's place stops root too, which permissions would not."""
    folder.write_text("")


def test_only_an_edit_to_what_a_kernel_imports_compiles_it_again(package):
    assert run(package) == (21, False, "")
    (package / "unrelated.py").write_text("NEW = 1\n")
    assert run(package) == (21, True, "")
    (package / "settings.py").write_text("GAIN = 3\n")
    assert run(package) == (31, False, "")
    (package / "inner.py").write_text(FILES["inner.py"].replace("* x", "* x * x"))
    assert run(package) == (301, False, "")
    assert len(list(package.glob("__pycache__/made.outer-*"))) == 3
    (package / "settings.py").write_text("GAIN = 4\n")
    assert run(package) == (401, False, "")
    assert len(list(package.glob("__pycache__/made.outer-*"))) == 3


def test_an_upgrade_while_a_run_waits_does_not_file_its_old_code_as_new(package):
    upgrade = "import made.outer, pathlib; pathlib.Path('made/settings.py').write_text('GAIN = 3'); "
    assert run(package, upgrade + SCRIPT) == (21, False, "")
    assert run(package) == (31, False, "")


def test_a_read_only_install_keeps_its_kernels_with_the_user(package):
    make_unwritable(package / "__pycache__")
    assert run(package) == (21, False, "")
    assert run(package) == (21, True, "")


def test_with_nowhere_to_write_it_runs_and_says_so(package):
    make_unwritable(package / "__pycache__")
    make_unwritable(package.parent / "user")
    result, cached, said = run(package)
    assert (result, cached) == (21, False) and said.count("every run compiles anew") == 1


def test_a_damaged_cache_is_made_again_and_another_processor_has_its_own(package):
    run(package)
    (file,) = package.rglob("*.kernel")
    stored = bytearray(file.read_bytes())
    stored[len(stored) // 2] ^= 1
    file.write_bytes(stored)
    assert run(package) == (21, False, "")
    assert run(package) == (21, True, "")
    assert run(package, NUMBA_CPU_NAME="generic") == (21, False, "")


def test_a_loaded_kernel_returns_arrays_raises_errors_and_lets_numba_compile_others(package):
    (package / "arrays.py").write_text("""import numpy as np
from scorefollow.kernels import kernel

@kernel()
def counted(count):
    if count > 9:
        raise ValueError("too many")
    return np.arange(count)
""")
    script = """import sys, contextlib; from made import arrays, outer
with contextlib.suppress(ValueError):
    print(arrays.counted(10))
kept = arrays.counted(5)
spared = "scorefollow.kernels.compiling" not in sys.modules
print(outer.total(kept.sum().astype("{}")), int(spared))"""
    assert run(package, script.format("int64")) == (21, False, "")
    assert run(package, script.format("int32")) == (21, True, "")


def test_arguments_are_told_apart_exactly_where_numba_tells_them_apart():
    class State:
        count: int

    pair, other = namedtuple("pair", "a b"), namedtuple("other", "a b")
    table, frozen = np.zeros((4, 6), np.float32), np.zeros(3)
    frozen.flags.writeable = False
    values = [1, np.int64(1), np.int32(1), 1.0, np.float64(1), np.float32(1), True, np.True_, None]
    values += [table, table.T, table[:1], table[:0], table[:, ::2], table[:, :0], table[0], table[:, 0]]
    values += [frozen, frozen.copy(), np.zeros(3, np.int64), np.zeros(3, np.longlong)]
    values += [record(State), record(State), records(State, 2), records(State, 3)[1:]]
    values += [
        pair(1, 2.0),
        pair(3, 4.0),
        pair(1.0, 2),
        other(1, 2.0),
        (1, 2.0),
        pair(table, 1),
        pair(table.T, 1),
    ]
    for first, second in product(values, repeat=2):
        is_same = typeof(first) == typeof(second)
        assert (types_of((first,)) == types_of((second,))) == is_same, (first, second)
        assert (repr(types_of((first,))) == repr(types_of((second,)))) == is_same, (first, second)
    with pytest.raises(TypeError, match="no list"):
        types_of(([1],))


def test_an_inner_kernel_is_compiled_once_and_can_still_be_called():
    @kernel()
    def scaled(x, gain):
        return gain * x

    @kernel(allocates=False)
    def total(values, offset):
        return scaled(values[0], 2) + scaled(values[1], 3) + offset

    of_these = given(total, np.array([1.0, 10.0]))
    assert (of_these(0), of_these(0.5)) == (32, 32.5)
    assert (len(scaled.entries), len(scaled._numba_type_.dispatcher.signatures)) == (0, 1)
    assert scaled(2.0, 4) == 8


class Tally:
    total: float


Inner = namedtuple("Inner", "table tally")
Outer = namedtuple("Outer", "flag whole real small inner")


def test_a_kernel_reads_every_kind_of_member_from_a_bundle_and_writes_through_it():
    @kernel()
    def add_up(outer):
        table = outer.inner.table
        outer.inner.tally.total += (
            outer.flag + outer.whole + outer.real + outer.small + table[-1, 1] + table.size
        )
        table[0, 0] = -1

    inner = Inner(np.arange(24.0).reshape(4, 6)[::2, ::3], record(Tally))
    given(add_up, Outer(True, -20, 0.5, np.float32(0.25), inner))()
    assert (inner.tally.total, inner.table[0, 0]) == (1 - 20 + 0.5 + 0.25 + 15 + 4, -1)
    with pytest.raises(TypeError, match="no str"):
        Bundle(Inner("text", 1))


def test_a_kernel_that_was_compiled_apart_is_called_and_its_errors_come_through():
    @kernel()
    def invert(inner):
        inner.tally.total = 1 / inner.table[0]

    @kernel()
    def call(address, inner):
        call_at(address, inner)

    bundle = Bundle(inner := Inner(np.array([4.0]), record(Tally)))
    call(address_of(invert, bundle), bundle)
    assert inner.tally.total == 0.25
    inner.table[0] = 0
    with pytest.raises(ZeroDivisionError):
        call(address_of(invert, bundle), bundle)


def test_min_and_max_are_those_of_python():
    def extremes(a, b):
        return min(a, b), max(a, b), max(b, 2, a)

    compiled = kernel()(extremes)
    for pair in product([-1.5, 3.0, np.inf, np.nan], repeat=2):
        np.testing.assert_equal(compiled(*pair), extremes(*pair))


def test_a_cold_cache_shows_progress_and_starts_one_helper(monkeypatch, capsys):
    started = []
    monkeypatch.setattr(subprocess, "Popen", lambda command, **_: started.append(command[-1]))
    monkeypatch.setattr(first_run.os, "cpu_count", lambda: 2)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(kernel_tally, "watchers", [])
    with first_run.watching_the_kernels("follow"):
        (watch,) = kernel_tally.watchers
        for module in ("offline.models.hgm", "follower.beam", "features.network"):
            assert len(started) == (module == "features.network")
            watch(f"scorefollow.{module}", True)
            watch(f"scorefollow.{module}", False)
    assert started == ["following"] and first_run.STEP in capsys.readouterr().err


def test_the_helpers_compile_the_very_kernels_that_the_commands_then_use(tmp_path):
    script = """
import sys
from pathlib import Path
from scorefollow import Follower, load_score
from scorefollow.cli import first_run
from scorefollow.demo import MINUET
from scorefollow.demo.synthesis import perform
from scorefollow.kernels import Kernel
from scorefollow.offline import align

def loaded():
    modules = [vars(module) for name, module in sys.modules.items() if name.startswith("scorefollow")]
    kernels = [each for module in modules for each in module.values() if isinstance(each, Kernel)]
    return {(each.__name__, types) for each in kernels for types in each.entries}

first_run._compile_following(), first_run._compile_aligning()
ahead, score = loaded(), load_score(MINUET, bars="1-4")
align(score, perform(score).write_audio(Path("take.wav")))
Follower(load_score(MINUET, parts=["1"])).process(perform(score).samples)
print(len(ahead) > 9, sorted(name for name, _ in loaded() - ahead))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "True ['follow', 'standing']\n", done.stderr


def test_a_warm_follow_and_align_never_import_numba(tmp_path):
    take = perform(load_score(MINUET), range(4)).write_audio(tmp_path / "take.wav")
    script = """import sys; from scorefollow.cli.main import main
assert main(["follow", sys.argv[1], "--input", sys.argv[2], "--fast"]) == 0
assert main(["align", *sys.argv[1:]]) == 0
sys.exit("numba" in sys.modules)"""
    runs = (
        subprocess.run([sys.executable, "-c", script, MINUET, take], capture_output=True) for _ in range(2)
    )
    assert any(run.returncode == 0 for run in runs)  # the first may have had to compile
