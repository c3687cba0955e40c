import math
import pickle
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import measurand as md


def by_label(budget):
    return {row.label: row for row in budget.rows}


def all_shares(budget):
    return math.fsum(row.share for row in budget.rows) + budget.correlation_share


def pair(**options):
    return md.correlated([1, 2], [[0.09, 0.06], [0.06, 0.16]], labels=["a", "b"], **options)


def test_rows_and_totals():
    x = md.uncertain(5, 0.3, dof=4, bound=3, label="x")
    y = md.uncertain(2, 0.2, dof=9, bound=2, label="y")
    budget = md.budget(x - 2 * y)
    assert [row.label for row in budget.rows] == ["y", "x"]
    assert budget.rows[0][1:] == approx((2, 0.2, 9, -2, -0.4, 0.64, 4, 1))
    assert budget.rows[1][1:] == approx((5, 0.3, 4, 1, 0.3, 0.36, 3, 1))
    assert (budget.value, budget.u, budget.bound, budget.rss_bound) == approx((1, 0.5, 7, 5))
    assert budget.dof == approx(0.5**4 / (0.3**4 / 4 + 0.4**4 / 9))
    assert (budget.correlation_share, budget.correlation_variance) == (0, 0)


TABLE = """\
input                      value     u  dof  sensitivity  contribution (mm)    share  bound (mm)
-------------------------  -----  ----  ---  -----------  -----------------  -------  ----------
b                           2.00  0.40    5         1.00               0.40   43.2 %
a                           1.00  0.30    5         1.00               0.30   24.3 %
offset                         0     0    ∞         1.00                  0    0.0 %        0.25
correlation (+0.12 to u²)                                                     32.4 %
-------------------------  -----  ----  ---  -----------  -----------------  -------  ----------
s (mm)                      3.00  0.61    5                                  100.0 %        0.25
rss bound                                                                                   0.25"""


def test_printed_table():
    offset = md.uncertain(0, bound=0.25, label="offset")
    assert str(md.budget(pair(dof=5).sum() + offset, name="s", unit="mm")) == TABLE


@pytest.mark.parametrize("scale", [1, 1e-170, 1e170])
def test_members_of_a_correlated_group_keep_their_own_rows(scale):
    a, b = pair()
    budget = md.budget((a + b) * scale)
    assert [row.label for row in budget.rows] == ["b", "a"]
    assert [row.contribution / scale for row in budget.rows] == approx([0.4, 0.3])
    assert [row.share for row in budget.rows] == approx([0.16 / 0.37, 0.09 / 0.37])
    assert budget.correlation_share == approx(0.12 / 0.37)
    assert budget.correlation_variance == approx(0.12 * scale * scale)
    assert "32.4 %" in str(budget)


def test_no_line_for_correlation_where_there_is_none():
    a, b = md.correlated([1, 2], u=[0.3, 0.4], corr=0)
    assert "correlation" not in str(md.budget(a + b))
    assert "correlation" not in str(md.budget(2 * pair()[0]))


def test_a_group_holds_the_correlation_within_it():
    a, b = pair(dof=5)
    c = md.uncertain(0, 0.5, label="c")
    inside = md.budget(a + b + c, groups={"ab": ["a", "b"]})
    assert inside.rows[0].label == "ab"
    assert inside.rows[0][3:] == approx((5, math.nan, 0.37**0.5, 0.37 / 0.62, 0, 2), nan_ok=True)
    assert inside.correlation_share == 0
    across = md.budget(a + b + c, groups={"ac": ["a", "c"]})
    assert by_label(across)["ac"].share == approx(0.34 / 0.62)
    assert by_label(across)["ac"].dof == approx(0.34**2 / (0.09**2 / 5))
    assert across.correlation_variance == approx(0.12)


@given(st.integers(0, 2**32), st.lists(st.sampled_from("ab-"), min_size=7, max_size=7))
def test_any_grouping_agrees_with_the_covariance_matrix(seed, choice):
    rng = np.random.default_rng(seed)
    root, c, bounds = rng.normal(size=(4, 4)), rng.normal(size=7), rng.random(7)
    cov = np.diag(rng.random(7))
    cov[:4, :4] = root @ root.T
    labels = ["p", "q", "r", "s", "x[0]", "x[1]", "x[2]"]
    group = md.correlated(np.ones(4), cov[:4, :4], bound=bounds[:4], labels=labels[:4])
    x = md.uncertain(np.ones(3), cov.diagonal()[4:] ** 0.5, bound=bounds[4:], label="x")
    groups = {}
    for name, label in zip(choice, labels, strict=True):
        if name != "-":
            groups.setdefault(name, []).append(label)
    budget = md.budget((c[:4] * group).sum() + (c[4:] * x).sum(), groups=groups)
    assert all_shares(budget) == approx(1)
    assert sum(row.inputs for row in budget.rows) == 7
    for row in budget.rows:
        part = c * np.isin(labels, groups.get(row.label, row.label))
        assert row.contribution**2 == approx(part @ cov @ part)
        assert row.share == approx(part @ cov @ part / (c @ cov @ c))
        assert row.bound == approx(np.abs(part) @ bounds)
    sizes = [abs(row.contribution) for row in budget.rows]
    assert sizes == sorted(sizes, reverse=True)


def test_a_few_elements_of_an_array_get_their_own_rows():
    x = md.uncertain(np.arange(12).reshape(3, 4), 0.1, label="x")
    rows = md.budget(x[0, 3] * x[1, 0]).rows
    assert [(row.label, row.sensitivity) for row in rows] == [("x[0, 3]", 4), ("x[1, 0]", 3)]
    assert len(md.budget(x[:2].sum()).rows) == 8
    assert [(row.label, row.inputs) for row in md.budget(x.sum()).rows] == [("x", 12)]


def test_a_million_elements_are_one_row_from_which_one_can_be_taken():
    x = md.uncertain(np.ones(10**6), 0.1, dof=5, bound=0.2, label="x")
    (row,) = md.budget(x.mean()).rows
    assert row[3:] == approx((5e6, math.nan, 1e-4, 1, 0.2, 10**6), nan_ok=True)
    first, rest = md.budget(x[3] - x.mean(), groups={"third": "x[3]"}).rows
    assert (first.label, first.sensitivity) == ("third", approx(1 - 1e-6, rel=1e-12))
    assert (rest.label, rest.inputs) == ("x", 10**6 - 1)


def test_a_large_correlated_group_rolls_up_only_without_labels():
    group = md.correlated(np.ones(20), u=1, corr=0.5)
    (row,) = md.budget(group.sum()).rows
    assert (row.label, row.contribution) == (None, approx((20 + 380 * 0.5) ** 0.5))
    group = md.correlated(np.ones(20), u=1, corr=0.5, labels=[*map(str, range(20))])
    assert len(md.budget(group.sum()).rows) == 20


def test_inputs_with_no_label_or_the_same_label_stay_apart():
    total = sum(md.uncertain(1, u, label=label) for u, label in enumerate([None, None, "m", "m"]))
    rows = md.budget(total).rows
    assert [(row.label, row.u) for row in rows] == [("m", 3), ("m", 2), (None, 1), (None, 0)]
    assert md.budget(total, groups={"masses": "m"}).rows[0].contribution == approx(13**0.5)


def test_an_exact_input_keeps_its_sensitivity_even_if_that_is_infinite():
    k, t = md.uncertain(4, label="k"), md.uncertain(3, 0.2, label="t")
    assert md.budget(k * t).rows[1] == ("k", 4, 0, math.inf, 3, 0, 0, 0, 1)
    row = md.budget(t + np.sqrt(md.uncertain(0))).rows[1]
    assert (row.sensitivity, row.contribution, row.share) == (math.inf, 0, 0)


def test_with_no_variance_there_are_no_shares():
    a, b = md.correlated([1, 2], u=1, corr=1)
    x = md.uncertain(1, 0.1)
    for result in a - b, x - x, md.uncertain(1, bound=2), 3.0:
        budget = md.budget(result)
        assert all(math.isnan(row.share) for row in budget.rows)
        assert "%" not in str(budget)
    assert "correlation (-2.0 to u²)" in str(md.budget(a - b))
    assert md.budget(3.0).rows == ()


def test_the_input_that_spoils_the_result_comes_first():
    good = md.uncertain(1, 5, label="good")
    for u in math.nan, math.inf:
        budget = md.budget(good + md.uncertain(1, u, label="bad"))
        assert [row.label for row in budget.rows] == ["bad", "good"]
        assert str(u) in str(budget).split("\n")[2]


def test_many_scalar_inputs_all_have_rows_but_few_are_printed():
    budget = md.budget(sum(md.uncertain(1, 0.5) for _ in range(100_000)))
    assert len(budget.rows) == 100_000
    assert all_shares(budget) == approx(1)
    lines = str(budget).split("\n")
    assert len(lines) == 44
    assert lines[-3].split() == ["others", "(99961", "inputs)", "160", "100.0", "%"]


def test_top_keeps_the_sums():
    a, b = pair(bound=1)
    budget = md.budget(a + b + md.uncertain(0, 2, bound=1))
    top = budget.top(2)
    assert [row.label for row in top.rows] == [None, "others"]
    assert (all_shares(top), top.rows[1].bound) == approx((1, 2))
    assert budget.top(3).rows == budget.rows
    with pytest.raises(ValueError, match="at least 1 row"):
        budget.top(0)


@pytest.mark.parametrize(
    ("groups", "error", "message"),
    [
        ({"g": ["a", "c"]}, ValueError, "no input labelled 'c'; the labels are .*'a', 'b'"),
        ({"g": "x[2]"}, ValueError, "no input labelled"),
        ({"g": "x[9]"}, ValueError, "no input labelled"),
        ({"g": "x[0, 0]"}, ValueError, "no input labelled"),
        ({"g": "x", "h": "x[1]"}, ValueError, r"groups\['h'\] and groups\['g'\] overlap"),
        ({"g": []}, ValueError, "is empty"),
        ({"g": md.uncertain(1, 1)}, TypeError, "must hold labels, not Uncertain"),
        ({1: "a"}, TypeError, "must be a string"),
        (["a", "b"], TypeError, "must map a name to labels"),
    ],
)
def test_bad_groups(groups, error, message):
    result = pair().sum() + md.uncertain([1, 2, 3], 0.1, label="x")[:2].sum()
    with pytest.raises(error, match=message):
        md.budget(result, groups=groups)


def test_only_one_number_has_a_budget():
    with pytest.raises(ValueError, match=r"one number, but is an array of shape \(2,\)"):
        md.budget(pair())
    with pytest.raises(TypeError, match="result must be a number"):
        md.budget("1 ± 2")


def test_records_make_a_frame_whose_shares_add_to_one():
    frame = pd.DataFrame(md.budget(pair().sum()).to_records())
    assert list(frame.label) == ["b", "a", "correlation"]
    assert frame.share.sum() == approx(1)


def test_print_options_apply_when_printing():
    budget = md.budget(pair().sum() * 1.23456)
    with md.printoptions(digits=4, ascii=True):
        text = str(budget)
    assert text.isascii()
    assert text.split("\n")[2].split()[:6] == ["b", "2.0000", "0.4000", "inf", "1.2346", "0.4938"]


def test_a_budget_pickles():
    budget = md.budget(pair().sum())
    assert pickle.loads(pickle.dumps(budget)) == budget


def test_labels_and_units_stay_text():
    budget = md.budget(md.uncertain(1, 1e-7, label="<b>$a_1|\n5%$"), name="*y*", unit="<&>")
    assert budget.to_text().split("\n")[2].startswith("<b>$a_1| 5%$  ")

    markdown = budget.to_markdown().split("\n")
    assert markdown[2].startswith(r"| &lt;b&gt;\$a\_1\| 5%\$ | 1.00000000 |")
    assert markdown[3].startswith(r"| \*y\* (&lt;&amp;&gt;) |")

    latex = budget.to_latex().split("\n")
    assert r"contribution (\textless{}\&\textgreater{})" in latex[2]
    assert latex[4] == (
        r"\textless{}b\textgreater{}\$a\_1\textbar{} 5\%\$ & $1.00000000$ & $1.0 \times 10^{-7}$"
        r" & $\infty$ & $1.00$ & $1.0 \times 10^{-7}$ & $100.0\,\%$ \\"
    )

    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(budget._repr_html_())
    assert tags == {"table", "thead", "tbody", "tr", "th", "td"}
    assert {"<b>$a_1| 5%$", "contribution (<&>)", "*y* (<&>)"} <= set(texts)
