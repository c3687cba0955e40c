import asyncio
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from measurand.text import format_pair, html_pair, latex_pair, printoptions


@pytest.mark.parametrize(
    ("u", "text"),
    [
        (0.1, "0.83 ± 0.10"),
        (0.119, "0.83 ± 0.12"),
        (0.3549, "0.83 ± 0.35"),
        (0.355, "0.8 ± 0.4"),
        (0.949, "0.8 ± 0.9"),
        (0.95, "0.8 ± 1.0"),
        (0.0999, "0.83 ± 0.10"),
        (3000.0, "0 ± 3000"),
    ],
)
def test_particle_data_group_rule(u, text):
    with printoptions(digits="pdg"):
        assert format_pair(0.827, u) == text


@pytest.mark.parametrize(
    ("notation", "ascii", "text"),
    [
        ("plusminus", True, "(5.7 +/- 2.3)e-07"),
        ("short", False, "5.7(2.3)e-07"),
        ("pretty", False, "(5.7±2.3)×10⁻⁷"),
        ("pretty", True, "(5.7 +/- 2.3)e-07"),
        ("latex", True, r"\left(5.7 \pm 2.3\right) \times 10^{-7}"),
        ("siunitx", False, "5.7(23)e-07"),
    ],
)
def test_notations(notation, ascii, text):
    with printoptions(notation=notation, ascii=ascii):
        assert format_pair(5.67e-7, 2.3e-7) == text


def test_spec_overrides_options_and_notebooks_follow_them():
    with printoptions(digits=1, notation="short"):
        assert format_pair(1.2341, 0.056, ".2uP") == "1.234±0.056"
        assert latex_pair(1.2341, 0.056) == html_pair(1.2341, 0.056) == "1.23(6)"


def test_options_nest_and_are_restored_after_an_error():
    with printoptions(digits=3):
        with pytest.raises(KeyError), printoptions(ascii=True):
            assert format_pair(1, 0.5) == "1.000 +/- 0.500"
            raise KeyError
        assert format_pair(1, 0.5) == "1.000 ± 0.500"
    assert format_pair(1, 0.5) == "1.00 ± 0.50"


def test_threads_keep_their_own_options():
    barrier = Barrier(2, timeout=30)

    def work(digits):
        with printoptions(digits=digits):
            barrier.wait()
            text = format_pair(1, 0.5)
            barrier.wait()
        return text

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(work, [1, 3])) == ["1.0 ± 0.5", "1.000 ± 0.500"]


def test_tasks_keep_their_own_options():
    async def work(digits):
        with printoptions(digits=digits):
            await asyncio.sleep(0)
            return format_pair(1, 0.5)

    async def both():
        return await asyncio.gather(work(1), work(3))

    assert asyncio.run(both()) == ["1.0 ± 0.5", "1.000 ± 0.500"]


@pytest.mark.parametrize(
    ("name", "setting", "error"),
    [
        ("digits", 0, ValueError),
        ("digits", 101, ValueError),
        ("digits", "two", ValueError),
        ("digits", 2.5, TypeError),
        ("digits", True, TypeError),
        ("notation", "S", ValueError),
        ("ascii", "yes", TypeError),
    ],
)
def test_bad_options(name, setting, error):
    with pytest.raises(error, match=name), printoptions(**{name: setting}):
        pass
