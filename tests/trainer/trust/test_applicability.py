"""The verdict on whether a model applies, at the edges of its rules."""

from dataclasses import replace

import pytest

import wristlab
from support import ROOT
from wristlab.data_schemas.feature_table import RecordingFacts
from wristlab.trainer.trust.applicability import verdict


@pytest.mark.parametrize(("gravity_g", "applies"), [(0.0, 0), (0.1, 0), (0.71, 0), (0.72, 1), (1.4, 1), (1.41, 0)])
def test_gravity_must_be_within_a_factor_of_1_4_on_either_side(gravity_g, applies):
    model = wristlab.load_model(ROOT / "tests/fixtures/version-2/portable.wlm")
    model = replace(model, training={"signal": {"rates_hz": [50], "gravity_g": 1.0}})
    found = verdict(model, RecordingFacts(rate_hz=50, gravity_g=gravity_g))
    assert found.applies == applies
    assert (f"gravity reads {gravity_g:g} g" in found.reason) == found.warnings.has("model-may-not-apply") != applies


@pytest.mark.parametrize(("rate_hz", "applies"), [(10, 0), (14, 0), (15, 1), (25, 1), (400, 1)])
def test_a_portable_model_bears_rates_down_to_15_hz(rate_hz, applies):
    model = wristlab.load_model(ROOT / "tests/fixtures/version-2/portable.wlm")
    model = replace(model, training={"signal": {"rates_hz": [50], "gravity_g": 1.0}})
    assert verdict(model, RecordingFacts(rate_hz=rate_hz, gravity_g=1.0)).applies == applies
