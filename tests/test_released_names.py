"""What a program written against an earlier release may import. Names are added, never removed."""

from importlib import import_module
from operator import attrgetter

import pytest

RELEASED = {
    "pycmi": """
        CMI CMI.from_formula CMI.fit CITestResult CITestResult.conf_int CITestResult.summary
        CMIPrior CMIResults CMIResults.conf_int CMIResults.prob_greater CMIResults.select
        CMIResults.summary_frame CMIResults.summary CMIResults.test CMIResults.mutual_information
        CMIResults.search CMIResults.plot_intervals CMIResults.plot_trace CMIResults.plot_acf
        CMIResults.save CMIResults.report CMIResults.to_arviz ConvergenceWarning DataError
        DataWarning KunihamaDunson KunihamaDunsonPrior RedundancyWarning SearchResult
        TruncationWarning ci_test load read_table __version__ CMI.components CMI.prior CMI.nobs
        CMI.endog_names CMI.exog_names CMI.scales CMIResults.params CMIResults.bse
        CMIResults.prob_positive CMIResults.selected CMIResults.diagnostics CMIResults.occupied
        CMIResults.notes CITestResult.diagnostics CITestResult.notes KunihamaDunson.from_formula
        KunihamaDunson.fit
    """,
    "pycmi.datasets": """
        CrimeData Sample case1 case2 case3 four_clouds independent_normals load_crime
    """,
    "pycmi.sampling.cluster": "scheduler",
    "pycmi.compare": "Method each_predictor from_model get_method jointly",
    "pycmi.studies": "get_scenarios plot_roc plot_tradeoff roc_curves run_study summarise",
    "pycmi.rbridge": """
        RTest RTestResult available compare dcov_test gcm_test hhg_test lasso_test package_version
        pcm_test pdcov_test
    """,
    "pycmi.integrations.sklearn": "CMISelector CMISelector.fit",
    "pycmi.integrations.causallearn": "CMITest",
    "pycmi.integrations.pgmpy": "CMITest",
    "pycmi.sampling.archive": "digest",
    "pycmi.cli": "main",
}


@pytest.mark.parametrize("module", RELEASED)
def test_every_released_name_is_where_it_was(module):
    try:
        found = import_module(module)
    except ModuleNotFoundError as error:
        if "extra" not in str(error):
            raise
        pytest.skip(str(error))
    for name in RELEASED[module].split():
        assert attrgetter(name)(found) is not None
