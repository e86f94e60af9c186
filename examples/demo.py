"""What tells you how someone meant to vote, once you know everything else about them?

The data are 944 answers to the American National Election Study of 1996, from statsmodels.
"""

from statsmodels.datasets import anes96

import pycmi

NAMES = {
    "PID": "party",
    "selfLR": "own_ideology",
    "ClinLR": "view_of_Clinton",
    "DoleLR": "view_of_Dole",
    "TVnews": "tv_news_days",
    "popul": "town_size",
    "educ": "education",
}

survey = anes96.load_pandas().data.drop(columns="logpopul").rename(columns=NAMES)
results = pycmi.CMI.from_formula("vote ~ .", survey).fit(seed=0)
print(results.summary())

print("\nAnother question, answered from the same run: do the three ideology ratings, together,")
print("add anything to party alone?\n")
print(results.test(["own_ideology", "view_of_Clinton", "view_of_Dole"], given="party").summary())

results.report("demo.html")
print("\nWrote a report with plots to demo.html")
