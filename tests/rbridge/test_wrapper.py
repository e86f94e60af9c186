import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
from scipy import stats

from pycmi.rbridge import RTest
from tests.rbridge.requirements import needs

pytestmark = needs()

CORRELATION = RTest("function(x, y, method) cor.test(x, y, method = method)")
UNIFORM = RTest("function(x, y) list(statistic = runif(1), p.value = 1)")


def test_an_htest_is_wrapped_in_one_line(chain):
    result = pickle.loads(pickle.dumps(CORRELATION))(chain.proxy, chain.y, method="pearson")
    expected = stats.pearsonr(chain.proxy, chain.y)
    assert result.pvalue == pytest.approx(expected.pvalue, rel=1e-9)
    assert result.details["estimate"] == pytest.approx(expected.statistic)
    assert result.method.startswith("Pearson")


def test_matrices_and_options_arrive_as_values(chain):
    code = '"); stop("ran'
    echo = RTest("""function(x, y, z, text, flag, sizes, none) list(
      method = text, statistic = z[3, 2], reject = flag, total = sum(sizes), null = is.null(none)
    )""")
    z = chain[["z", "cause"]].rename(columns={"z": code})
    result = echo(chain.proxy, chain.y, z, text=code, flag=True, sizes=[2**40, 1], none=None)
    assert (result.method, result.statistic, result.reject) == (code, chain.cause[2], True)
    assert result.details == {"total": 2**40 + 1, "null": 1}
    with pytest.raises(TypeError, match="text must be"):
        echo(chain.proxy, chain.y, z, text={})


def test_the_seed_is_that_of_set_seed_and_is_recorded(chain):
    assert UNIFORM(chain.z, chain.y, seed=1).statistic == pytest.approx(0.2655086631)
    drawn = UNIFORM(chain.z, chain.y)
    assert UNIFORM(chain.z, chain.y, seed=drawn.seed) == drawn
    assert UNIFORM(chain.z, chain.y, seed=2**64 + 1).seed == 1


def test_other_users_of_r_keep_their_random_numbers(chain):
    UNIFORM(chain.z, chain.y)
    from rpy2.rinterface import evalr

    expected = evalr("set.seed(7); runif(1)")[0]
    evalr("set.seed(7)")
    UNIFORM(chain.z, chain.y)
    assert evalr("runif(1)")[0] == expected


def test_threads_take_turns(chain):
    def run(seed):
        return UNIFORM(chain.z, chain.y, seed=seed)

    expected = [run(seed) for seed in range(12)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(12))) == expected


def test_warnings_of_r_are_raised_in_python(chain):
    with pytest.warns(RuntimeWarning, match="exact p-value with ties"):
        CORRELATION(chain.z.round(), chain.y, method="spearman")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ('function(x, y) stop("no luck")', "no luck"),
        ("function(x, y) {", "unexpected end"),
        ("function(x, y) 0.5", "htest or a named list"),
        ("function(x, y) list(1, 2)", "single number"),
        ("function(x, y) list(statistic = 1, p.value = NA)", "p.value = nan"),
        ("function(x, y) list(statistic = 1:2, p.value = 0.5)", "single number"),
        ("function(x, y) list(statistic = 1, p.value = 7)", "p.value = 7"),
    ],
)
def test_a_failure_in_r_is_an_error(source, message, chain):
    with pytest.raises(RuntimeError, match=message):
        RTest(source)(chain.z, chain.y)
