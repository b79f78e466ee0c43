"""The paper's leave-many-out test: hide some known homes, infer them, and measure the error.

Read `trial` first. `holdout` chooses whom to hide, and `scores` computes the figures.
"""

from tvgeo_batch.evaluation.dataset import Dataset
from tvgeo_batch.evaluation.holdout import Holdout, NoTestUsersError
from tvgeo_batch.evaluation.scores import NEAR_KM, Evaluation, Score
from tvgeo_batch.evaluation.trial import evaluate, holdout_score

__all__ = [
    "NEAR_KM",
    "Dataset",
    "Evaluation",
    "Holdout",
    "NoTestUsersError",
    "Score",
    "evaluate",
    "holdout_score",
]
