"""The tests of HHG, energy, glmnet and comets. In each, ``y`` is the response."""

from dataclasses import replace
from typing import Any

from pycmi.arguments import whole_number
from pycmi.exceptions import DataError
from pycmi.rbridge._matrices import as_matrices
from pycmi.rbridge._wrapper import RTest, RTestResult

# HHG's permutations follow the seed only on one thread.
_HHG = RTest(
    """function(x, y, permutations) {
      test <- HHG::hhg.test(
        as.matrix(dist(x)), as.matrix(dist(y)), nr.perm = permutations, nr.threads = 1
      )
      with(test, list(
        method = "HHG", statistic = sum.chisq, p.value = perm.pval.hhg.sc,
        sum_chisq = sum.chisq, sum_lr = sum.lr, max_chisq = max.chisq, max_lr = max.lr,
        p_sum_chisq = perm.pval.hhg.sc, p_sum_lr = perm.pval.hhg.sl,
        p_max_chisq = perm.pval.hhg.mc, p_max_lr = perm.pval.hhg.ml
      ))
    }""",
    "HHG",
)
_DCOV = RTest(
    """function(x, y, permutations) {
      with(energy::dcov.test(dist(x), dist(y), R = permutations), list(
        method = "distance covariance", statistic = statistic, p.value = p.value,
        dcov = estimates[1], dcor = estimates[2]
      ))
    }""",
    "energy",
)
_PDCOV = RTest(
    """function(x, y, z, permutations) {
      with(energy::pdcov.test(dist(x), dist(y), dist(z), R = permutations), list(
        method = "partial distance covariance", statistic = statistic, p.value = p.value,
        pdcor = estimate
      ))
    }""",
    "energy",
)
# glmnet refuses a single predictor, so a column of zeros, which it ignores, goes last.
_LASSO = RTest(
    """function(x, y, z = NULL, folds) {
      fit <- glmnet::cv.glmnet(cbind(x, z, 0), drop(y), nfolds = folds)
      slopes <- as.numeric(coef(fit, s = "lambda.min"))[1 + seq_len(ncol(x))]
      largest <- max(abs(slopes) * apply(x, 2, sd)) / sd(y)
      c(
        list(method = "lasso", statistic = largest, reject = largest > 0),
        setNames(slopes, colnames(x))
      )
    }""",
    "glmnet",
)
# A factor's indicators sum to one; testing all of them would add a degree of freedom of noise.
_GCM = RTest(
    """function(x, y, z, trees) {
      full_rank <- function(columns) {
        with(qr(scale(columns, scale = FALSE)), columns[, pivot[seq_len(rank)], drop = FALSE])
      }
      forest <- list(num.trees = trees, num.threads = 1)
      test <- comets::gcm(full_rank(y), full_rank(x), z, args_YonZ = forest, args_XonZ = forest)
      with(test, list(method = "GCM", statistic = statistic, p.value = p.value, df = parameter))
    }""",
    "comets",
)
_PCM = RTest(
    """function(x, y, z, trees) {
      forest <- list(num.trees = trees, num.threads = 1)
      test <- comets::pcm(
        drop(y), x, z, args_YonXZ = forest, args_YonZ = forest, args_YhatonZ = forest,
        args_VonXZ = forest, args_RonZ = forest
      )
      with(test, list(method = "PCM", statistic = statistic, p.value = p.value))
    }""",
    "comets",
)


def hhg_test(x: Any, y: Any, permutations: int = 1000, seed: int | None = None) -> RTestResult:
    """Test independence with ``hhg.test`` of the R package HHG, on Euclidean distances.

    Parameters
    ----------
    x, y : array_like, Series or DataFrame
        One or more columns each.
    permutations : int
        How many permutations make the p-values.
    seed : int, optional
        For R's ``set.seed``.

    Returns
    -------
    RTestResult
        ``statistic`` and ``pvalue`` are those of the sum of chi-squared scores. ``details`` has
        ``sum_chisq``, ``sum_lr``, ``max_chisq`` and ``max_lr``, and their p-values under the same
        names after ``p_``.
    """
    return _HHG(x, y, seed=seed, permutations=whole_number("permutations", permutations, 1))


def dcov_test(x: Any, y: Any, permutations: int = 1000, seed: int | None = None) -> RTestResult:
    """Test independence by distance covariance, with ``dcov.test`` of the R package energy.

    Parameters
    ----------
    x, y : array_like, Series or DataFrame
        One or more columns each.
    permutations : int
        How many permutations make the p-value.
    seed : int, optional
        For R's ``set.seed``.

    Returns
    -------
    RTestResult
        ``statistic`` is n times the squared distance covariance. ``details`` has ``dcov`` and
        ``dcor``.
    """
    return _DCOV(x, y, seed=seed, permutations=whole_number("permutations", permutations, 1))


def pdcov_test(
    x: Any, y: Any, z: Any, permutations: int = 1000, seed: int | None = None
) -> RTestResult:
    """Test for zero partial distance covariance, with ``pdcov.test`` of the R package energy.

    Zero partial distance covariance neither implies conditional independence nor follows from it.

    Parameters
    ----------
    x, y, z : array_like, Series or DataFrame
        One or more columns each; ``z`` is projected out.
    permutations : int
        How many permutations make the p-value.
    seed : int, optional
        For R's ``set.seed``.

    Returns
    -------
    RTestResult
        ``statistic`` is n times the partial distance covariance. ``details`` has ``pdcor``.
    """
    _check_conditional(x, y, z)
    return _PDCOV(x, y, z, seed=seed, permutations=whole_number("permutations", permutations, 1))


def lasso_test(
    x: Any, y: Any, z: Any = None, folds: int = 5, seed: int | None = None
) -> RTestResult:
    """Ask whether the lasso of ``y`` on ``x`` and ``z`` keeps ``x``, with the R package glmnet.

    The loss is squared error, and the penalty the one with the least cross-validated loss.

    Parameters
    ----------
    x, y, z : array_like, Series or DataFrame
        ``y`` is one column, and ``z`` is optional.
    folds : int
        Folds of the cross-validation.
    seed : int, optional
        For R's ``set.seed``.

    Returns
    -------
    RTestResult
        ``statistic`` is the largest standardised slope of ``x`` in absolute value, and ``reject``
        says that it is not zero. There is no ``pvalue``. ``details`` has the slope of each column
        of ``x``, by name.
    """
    _check_single_response(x, y, "The lasso")
    names = [str(name) for name in as_matrices(x, y, z)["x"].columns]
    if len(set(names)) < len(names):
        raise DataError(f"The columns of x need different names; they are {names}.")
    result = _LASSO(x, y, z, seed=seed, folds=whole_number("folds", folds, 3))
    return replace(result, details=dict(zip(names, result.details.values(), strict=True)))


def gcm_test(x: Any, y: Any, z: Any, trees: int = 500, seed: int | None = None) -> RTestResult:
    """Test by the generalised covariance measure, with ``gcm`` of the R package comets.

    It looks for correlation between the residuals of ``x`` and ``y`` from random forests on ``z``.

    Parameters
    ----------
    x, y, z : array_like, Series or DataFrame
        One or more columns each; ``z`` is conditioned on.
    trees : int
        Trees in each forest.
    seed : int, optional
        For R's ``set.seed``.

    Returns
    -------
    RTestResult
        ``statistic`` is chi-squared, with ``details["df"]`` degrees of freedom.
    """
    _check_conditional(x, y, z)
    return _GCM(x, y, z, seed=seed, trees=whole_number("trees", trees, 1))


def pcm_test(x: Any, y: Any, z: Any, trees: int = 500, seed: int | None = None) -> RTestResult:
    """Test by the projected covariance measure, with ``pcm`` of the R package comets.

    It asks whether ``x`` changes the mean of ``y`` given ``z``, with random forests on one random
    split of the rows. Unlike the other tests, it is not symmetric in ``x`` and ``y``.

    Parameters
    ----------
    x, y, z : array_like, Series or DataFrame
        ``y`` is one column; ``z`` is conditioned on.
    trees : int
        Trees in each forest.
    seed : int, optional
        For R's ``set.seed``.

    Returns
    -------
    RTestResult
        ``statistic`` is a one-sided z score.
    """
    _check_conditional(x, y, z)
    _check_single_response(x, y, "PCM")
    return _PCM(x, y, z, seed=seed, trees=whole_number("trees", trees, 1))


def _check_conditional(x: Any, y: Any, z: Any) -> None:
    if "z" not in as_matrices(x, y, z):
        raise DataError("z is empty. For a test without it, use hhg_test or dcov_test.")


def _check_single_response(x: Any, y: Any, method: str) -> None:
    if as_matrices(x, y, None)["y"].shape[1] > 1:
        raise DataError(f"{method} needs y to be one numeric, ordered or two-level column.")
