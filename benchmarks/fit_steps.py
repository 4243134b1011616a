"""Remake the step counter's weights, preprocessing/signal/walking/weights.json.

    python benchmarks/fit_steps.py DATA_DIR

DATA_DIR holds pebble-steps, bangle-steps, oxwalk, dsads-left and dsads-right. `steps.py` measures the accuracy.
"""

import argparse
import json
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from step_trials import Trial, altered, open_trials

from wristlab.data_schemas.arrays import Floats
from wristlab.preprocessing.signal.walking.cadence import CANDIDATES_HZ, best_cadences, cadence_evidence, scoring_terms
from wristlab.preprocessing.signal.walking.gate import Gate, gait_features
from wristlab.preprocessing.signal.walking.spectra import HOP_S, mean_of_neighbours, window_spectra
from wristlab.preprocessing.signal.walking.weights import WEIGHTS_FILE, StepWeights

CREDITS = [
    "Pebble Technology, test fixtures of github.com/google/pebble, copyright 2024 Google LLC (Apache-2.0)",
    "Espruino users, github.com/dariosalvi78/banglejs-algos-tester, copyright 2021 Dario Salvi (MIT)",
    "Small, von Fritsch, Doherty, Khalid and Price (2022), OxWalk (CC BY 4.0)",
    "Altun, Barshan and Tuncel (Pattern Recognition 2010), Daily and Sports Activities",
]
# Any candidate within this factor of the rough cadence counts as right.
_CADENCE_FACTOR = 1.25
_CADENCE_PENALTY = 1e-4
# One small network depends much on its random start. The mean log odds of several is one wider network.
_NETWORKS = 4
_UNITS = 6
_GATE_PENALTY = 5.0
_VEHICLES = ("driving", "train")


def fit(trials: Sequence[Trial]) -> StepWeights:
    """Fit the cadence's weights and then the gate, to these trials and to simulated variants of them."""
    trials = [*trials, *_variants(trials)]
    cadence = _fit_cadence(trials)
    return StepWeights(cadence, _fit_gate(trials, np.tensordot(cadence, scoring_terms(), axes=1).astype(np.float32)))


def _variants(trials: Sequence[Trial]) -> list[Trial]:
    """Simulated trials for what the real ones lack: slow walks, fast runs, rough roads and vigorous use of the hands.

    A vehicle's jolts are enlarged only a little, since they would then be just like walking with a hand in a pocket.
    """
    variants = []
    for trial in trials:
        if "run" in trial.activity:
            variants.append(altered(trial, speed=1.2, gain=1.2, keep=1))
        if trial.source == "dsads":
            continue
        if trial.steps > 0:
            variants.append(altered(trial, speed=0.8, gain=0.85, keep=1))
        if trial.activity in _VEHICLES:
            variants.append(altered(trial, speed=1.0, gain=1.5, keep=0))
            variants.append(altered(trial, speed=0.8, gain=1.2, keep=0))
        elif (trial.walking == 0).any():
            variants.append(altered(trial, speed=1.0, gain=3.0, keep=0))
            variants.append(altered(trial, speed=1.5, gain=2.0, keep=0))
    return variants


def _fit_cadence(trials: Sequence[Trial]) -> Floats:
    """The weights under which a softmax of the scores gives the candidates near the rough cadence most probability."""
    evidence = []
    rough_hz = []
    for trial in trials:
        spectra = window_spectra(trial.signal)
        of_windows_hz = trial.rough_cadence_hz[spectra.moving * HOP_S]
        known = of_windows_hz > CANDIDATES_HZ[0]
        evidence.append(mean_of_neighbours(cadence_evidence(spectra), spectra.moving, 1)[known])
        rough_hz.append(of_windows_hz[known])
    terms = np.einsum("we,tec->wct", np.concatenate(evidence), scoring_terms(), optimize=True)
    is_right = np.abs(np.log(CANDIDATES_HZ / np.concatenate(rough_hz)[:, None])) < np.log(_CADENCE_FACTOR)

    def loss_and_gradient(weights: Floats) -> tuple[float, Floats]:
        """How unlikely the right cadences are under these weights, and the slope of that."""
        scores = terms @ weights
        right_scores = np.where(is_right, scores, -1e9)
        loss = np.mean(logsumexp(scores, axis=1) - logsumexp(right_scores, axis=1))
        excess = softmax(scores, axis=1) - softmax(right_scores, axis=1)
        gradient = np.tensordot(excess, terms, axes=2) / len(terms)
        return loss + _CADENCE_PENALTY * weights @ weights, gradient + 2 * _CADENCE_PENALTY * weights

    return minimize(loss_and_gradient, np.zeros(terms.shape[2]), jac=True, method="L-BFGS-B").x


def _fit_gate(trials: Sequence[Trial], scoring: Floats) -> Gate:
    """The gate, fitted to the moving windows that are known to be of walking or not."""
    rows = []
    labels = []
    for trial in trials:
        spectra = window_spectra(trial.signal)
        walking = trial.walking[spectra.moving * HOP_S]
        known = ~np.isnan(walking)
        rows.append(gait_features(spectra, best_cadences(spectra, scoring))[known])
        labels.append(walking[known])
    features = np.concatenate(rows)
    means = features.mean(axis=0)
    sds = features.std(axis=0)
    networks = []
    for seed in range(_NETWORKS):
        network = MLPClassifier((_UNITS,), alpha=_GATE_PENALTY, solver="lbfgs", max_iter=200, random_state=seed)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            networks.append(network.fit((features - means) / sds, np.concatenate(labels)))
    # The scaling of the features is folded into the first layer.
    hidden_weights = np.hstack([network.coefs_[0] for network in networks]) / sds[:, None]
    return Gate(
        hidden_weights=hidden_weights,
        hidden_biases=np.concatenate([network.intercepts_[0] for network in networks]) - means @ hidden_weights,
        output_weights=np.concatenate([network.coefs_[1][:, 0] for network in networks]) / _NETWORKS,
        output_bias=float(np.mean([network.intercepts_[1] for network in networks])),
    )


def main() -> None:
    """Fit to every trial, and write the weights into the source tree."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    weights = fit(open_trials(parser.parse_args().data))
    numbers = {"cadence": weights.cadence, **vars(weights.gate)}
    stored = {"fitted_to": CREDITS} | {name: np.round(values, 5).tolist() for name, values in numbers.items()}
    lines = [f" {json.dumps(name)}: {json.dumps(values)}" for name, values in stored.items()]
    path = Path(__file__).parents[1] / "preprocessing" / "signal" / "walking" / WEIGHTS_FILE
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
