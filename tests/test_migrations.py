"""What models from earlier formats do beside predicting."""

import gzip
import io
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from skfda import FDataGrid
from test_pickles import DATA, FOLDER, X

from skfda_robustpls import RobustFPLSRegression
from skfda_robustpls._models.base import model_of


@pytest.fixture(scope="module")
def released():
    saved = pickle.loads(gzip.decompress((FOLDER / "format-1.pickle.gz").read_bytes()))
    return {type(model).__name__: model for model, _ in reversed(saved)}


def test_it_keeps_its_cutoffs(released):
    model = released["RobustFPLSRegression"]
    table = model.diagnose(X, DATA.y)
    cutoffs = table[["score_cutoff", "orthogonal_cutoff", "residual_cutoff"]].max()
    assert_allclose(cutoffs, [4.871042, 3.074250, 2.787688], rtol=1e-6)  # as that release gave them


def test_every_cutoff_that_it_saved_is_in_force():
    saved = gzip.decompress((FOLDER / "format-1.pickle.gz").read_bytes())

    class AsSaved(pickle.Unpickler):
        def find_class(self, module, name):
            is_ours = module.startswith("skfda_robustpls")
            return type(name, (), {}) if is_ours else super().find_class(module, name)

    old = AsSaved(io.BytesIO(saved)).load()[0][0]._yardstick
    assessment = model_of(pickle.loads(saved)[0][0]).assessment
    in_force = vars(assessment.leverage) | vars(assessment.residuals)
    in_force["residual_cutoff"] = in_force["size_cutoff"]
    cutoffs = [name for name in old if "cutoff" in name]
    assert len(cutoffs) == 5
    for name in cutoffs:
        assert_allclose(in_force[name], old[name], err_msg=name)


def test_its_summary_claims_no_skill(released):
    summary = released["RobustFPLSRegression"].summary()
    assert (summary.cv_r2, summary.beats_mean) == (None, None)
    assert "Fit it again" in str(summary)


def test_a_fitted_band_keeps_its_kind_for_refits(released):
    assert released["ConformalIntervals"].get_params()["adaptive"] is False


def test_format_2_still_spares_the_real_features_of_either_length():
    # FaultyPointImputer().fit(X, y) on curves like these, with bursts of 4 to 8 that y followed.
    path = FOLDER / "tolerance" / "format-2.pickle.gz"
    imputer = pickle.loads(gzip.decompress(path.read_bytes()))
    hours = np.arange(24.0)
    rows = np.cos(hours / 5) + np.random.default_rng(0).normal(0, 0.05, (4, 24))
    rows[0, 10] += 6
    rows[1, 10:13] += 6
    rows[2, 10] -= 6
    rows[3, 10] += 6000
    points = imputer.faulty_points(FDataGrid(rows, hours))
    assert points[["sample", "position"]].to_numpy().tolist() == [[2, 10], [3, 10]]


def test_a_later_format_is_refused():
    state = RobustFPLSRegression().__getstate__()
    state["_format"] += 1
    with pytest.raises(ValueError, match="Upgrade skfda-robustpls"):
        RobustFPLSRegression().__setstate__(state)
