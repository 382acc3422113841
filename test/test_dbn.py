"""The filter against answers worked out another way."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.linalg import expm

from ped_intent.core.config import VARIANTS, PredictionConfig
from ped_intent.prediction.cues import LOOK_READ
from ped_intent.prediction.dbn import ContextDbn
from ped_intent.prediction.dynamics import discretise
from ped_intent.prediction.evidence import Evidence, head_responses
from ped_intent.prediction.parameters import load_parameters
from ped_intent.prediction.predictor import Predictor
from ped_intent.prediction.variants import reduce_to

SIGMA, DT = 0.08, 0.2
NOISE = np.eye(2)[None] * SIGMA**2


def run_filter(dbn, positions, dt, cues=lambda step: {}):
    evidence = [
        Evidence.of([step * dt], [position], noise=NOISE, **cues(step)) for step, position in enumerate(positions)
    ]
    belief = dbn.start(evidence[0])
    for each in evidence[1:]:
        belief = dbn.update(belief, each, np.array([dt]))
    return belief, evidence[-1]


def kalman_step(mean, covariance, motion, noise, measured):
    mean, covariance = motion @ mean, motion @ covariance @ motion.T + noise
    spread = covariance[0, 0] + SIGMA**2
    gain = covariance[:, 0] / spread
    return (
        mean + gain * (measured - mean[0]),
        covariance - np.outer(gain, covariance[0]),
        stats.norm.pdf(measured, mean[0], spread**0.5),
    )


def test_the_lds_variant_is_a_kalman_filter():
    parameters = reduce_to(load_parameters(), "lds")
    positions = np.random.default_rng(0).normal(0, SIGMA, (12, 2)) + np.arange(12)[:, None] * [0.1, 0.25]
    dbn = ContextDbn(parameters)
    belief, last = run_filter(dbn, positions, DT)
    future = dbn.roll_out(belief, last, 0.1, 10)

    def noise(dt):
        return parameters.lds_noise * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])

    for axis in (0, 1):
        mean, covariance = np.array([positions[0, axis], 0]), np.diag([SIGMA, parameters.speed_prior[0]]) ** 2
        for measured in positions[1:, axis]:
            mean, covariance, _ = kalman_step(mean, covariance, np.array([[1, DT], [0, 1]]), noise(DT), measured)
        assert belief.means[0, 0, axis::2] == pytest.approx(mean)
        assert belief.covariances[0, 0, axis::2, axis::2] == pytest.approx(covariance)
        assert future.means[0, -1, 0, axis] == pytest.approx(mean.sum())
        assert future.covariances[0, -1, 0, axis, axis] == pytest.approx(covariance.sum() + noise(1.0)[0, 0])


def chain(rates):
    return expm((rates - np.diag(rates.sum(1))) * DT)


def enumerate_exactly(parameters, lateral, heads):
    """Every sequence of modes, each with its own Kalman filters, and the context summed out along it."""
    states = list(itertools.product(("unseen", "seen", "seeing"), (0, 1), (0, 1)))
    on, off = parameters.context_rates[0]
    awareness = chain(np.array([[0, 0, 0], [0, 0, on], [0, off, 0]]))
    critical, at_curb = (chain(np.array([[0, rise], [fall, 0]])) for rise, fall in parameters.context_rates[1:])
    context = np.kron(np.kron(awareness, critical), at_curb)
    switch = np.array([chain(parameters.mode_rates[int(aware != "unseen"), sc, ac]) for aware, sc, ac in states])
    sees, sc, ac = parameters.context_prior
    read = np.interp(heads @ np.log(parameters.head_classes[1] / parameters.head_classes[0]), LOOK_READ, [0, 1])
    prior = np.kron(np.kron([1 - sees * read[0], 0, sees * read[0]], [1 - sc, sc]), [1 - ac, ac])

    def first_look(step):
        begins = read[step] * (1 - np.exp(-on * DT))
        return np.kron([[1 - begins, 0, begins], [0, 1, 0], [0, 0, 1]], np.eye(4))

    def head_likelihood(step, dt):
        return np.array(
            [
                np.prod(parameters.head_classes[int(aware == "seeing")] ** (heads[step] * dt * 16))
                for aware, _, _ in states
            ]
        )

    joint, position = np.zeros((2, 12)), 0.0
    for modes in itertools.product((0, 1), repeat=len(lateral)):
        weight = parameters.mode_prior[modes[0]] * prior * head_likelihood(0, 1 / 16)
        across = np.array([lateral[0], 0.0]), np.diag([SIGMA, parameters.speed_prior[0]]) ** 2
        along = np.zeros(2), np.diag([SIGMA**2, 0.0])
        for step in range(1, len(lateral)):
            motion = np.array([[1, DT * (modes[step] == 0)], [0, 1]])
            noise = np.diag([parameters.position_noise[modes[step]] * DT, 0])
            *across, fit = kalman_step(*across, motion, noise, lateral[step])
            *along, fit_along = kalman_step(*along, motion, noise, 0.0)
            weight = (
                weight
                @ context
                @ first_look(step)
                * switch[:, modes[step - 1], modes[step]]
                * head_likelihood(step, DT)
                * fit
                * fit_along
            )
        joint[modes[-1]] += weight
        position += weight.sum() * across[0][0]
    return joint / joint.sum(), position / joint.sum()


@pytest.mark.parametrize(("steps", "tolerance"), [(2, 1e-9), (7, 0.02)])
def test_the_filter_matches_exact_enumeration(steps, tolerance):
    """Exact until the first collapse is used, and close after it."""
    parameters, lateral = load_parameters("paper"), np.array([0, 0.27, 0.55, 0.8, 0.97, 1.0, 1.02])[:steps]
    heads = 0.4 * head_responses(np.array([0.3, 0.1, 0.2, 0.0, 0.1, 1.2, 1.5]))
    belief, _ = run_filter(
        ContextDbn(parameters), np.column_stack([0 * lateral, lateral]), DT, lambda step: {"head": heads[[step]]}
    )
    joint, position = enumerate_exactly(parameters, lateral, heads)
    assert abs(belief.joint[0] - joint).max() < tolerance
    assert belief.state[0, 1] == pytest.approx(position, abs=tolerance)


def test_the_cues_have_the_papers_densities():
    parameters = load_parameters("paper")
    still = replace(parameters, mode_rates=0 * parameters.mode_rates, context_rates=0 * parameters.context_rates)
    cues = {"vehicle": np.array([[-10.0, 2.0, 10.0, 0.0]]), "curb": np.array([[0.0, 0.9, 0.0, 1.0]])}
    belief, _ = run_filter(ContextDbn(still), np.zeros((2, 2)), 1 / 16, lambda step: cues if step else {})
    gamma = stats.gamma.pdf(2.0, parameters.approach_gamma[:, 0], scale=parameters.approach_gamma[:, 1])
    for index, likelihood in ((1, gamma), (2, stats.norm.pdf(-0.9, *parameters.curb_normal.T))):
        posterior = likelihood * [1 - parameters.context_prior[index], parameters.context_prior[index]]
        assert belief.context[0, index + 1] == pytest.approx(posterior[1] / posterior.sum())


def test_two_half_steps_make_a_step():
    whole, half = (discretise(load_parameters(), dt) for dt in (0.2, 0.1))
    assert half.motion @ half.motion == pytest.approx(whole.motion)
    assert half.motion @ half.drive + half.drive == pytest.approx(whole.drive)
    assert half.motion @ half.noise @ half.motion.swapaxes(1, 2) + half.noise == pytest.approx(whole.noise)
    assert half.context @ half.context == pytest.approx(whole.context)


def test_a_roll_out_step_is_an_update_without_evidence():
    dbn = ContextDbn(load_parameters())
    belief, last = run_filter(dbn, np.arange(6)[:, None] * [0.2, 0.1], DT)
    coasted = dbn.update(belief, Evidence.of([0], [[np.nan] * 2]), np.array([0.1]))
    future = dbn.roll_out(belief, last, 0.1, 1)
    assert future.weights[:, 0] == pytest.approx(coasted.modes)
    assert future.means[:, 0] == pytest.approx(coasted.means[..., :2])
    assert future.covariances[:, 0] == pytest.approx(coasted.covariances[..., :2, :2])


maybe = st.one_of(st.just(np.nan), st.floats(-50, 50), st.floats(-1e6, 1e6))


@given(
    st.sampled_from(VARIANTS),
    st.lists(st.tuples(st.floats(1e-3, 30), maybe, maybe, maybe, st.floats(1e-3, 100)), max_size=8),
)
def test_any_evidence_leaves_a_proper_distribution(variant, rows):
    predictor, time = Predictor(PredictionConfig(variant=variant)), 0.0
    for dt, x, y, cue, sigma in [(0, 0, 0, np.nan, 0.1), *rows]:
        time += dt
        cues = {
            "vehicle": np.array([[cue, 0, 5, 0]]),
            "curb": np.array([[0, cue, 0, 1]]),
            "head": head_responses(np.array([cue])),
        }
        predicted = predictor.step([0], Evidence.of([time], [[x, y]], noise=np.eye(2)[None] * sigma**2, **cues))
        assert predicted.belief.joint.sum() == pytest.approx(1)
        assert predicted.future.weights.sum(-1) == pytest.approx(1)
        assert np.isfinite(predicted.future.means).all() and np.isfinite(predicted.anomaly).all()
        assert (np.linalg.eigvalsh(predicted.future.covariances) > 0).all()
