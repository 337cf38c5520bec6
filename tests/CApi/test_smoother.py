"""The smoother through the NumPy layer, against the joint Gaussian distribution of all states, noises and outputs."""
import unittest

import numpy as np
from numpy.testing import assert_allclose, assert_array_less

import riccati
from riccati import interop, state_space

STEPS, STATES, OUTPUTS, NOISES = 6, 4, 3, 2
RANDOM = np.random.default_rng(1)
DATA = RANDOM.normal(size=(STEPS, OUTPUTS))
DATA[2, 1] = DATA[4] = np.nan


def covariance(size):
    root = RANDOM.normal(size=(size, size))
    return root @ root.T + np.eye(size)


def random_terms():
    return dict(transition=0.3 * RANDOM.normal(size=(STATES, STATES)), state_offset=RANDOM.normal(size=STATES),
                observation=RANDOM.normal(size=(OUTPUTS, STATES)), observation_offset=RANDOM.normal(size=OUTPUTS),
                process_noise=covariance(NOISES), observation_noise=covariance(OUTPUTS),
                noise_loading=RANDOM.normal(size=(STATES, NOISES)))


TERMS, OTHERS = random_terms(), random_terms()
START = dict(initial_state=RANDOM.normal(size=STATES), initial_covariance=covariance(STATES))


class Joint:
    """Every variable is a linear map of z = (1, x[0], w, v)."""

    def __init__(self, terms, data=DATA):
        blocks = [np.zeros((1, 1)), terms["initial_covariance"], *[terms["process_noise"]] * STEPS,
                  *[terms["observation_noise"]] * STEPS]
        ends = np.cumsum([len(block) for block in blocks])
        one, x, *noises = parts = np.split(np.eye(ends[-1]), ends[:-1])
        self.prior = sum(part.T @ block @ part for part, block in zip(parts, blocks))
        self.w, self.v, states = np.array(noises[:STEPS]), np.array(noises[STEPS:]), []
        x = x + terms["initial_state"][:, None] * one
        for w in self.w:
            states.append(x)
            x = terms["transition"] @ x + terms["state_offset"][:, None] * one + terms["noise_loading"] @ w
        self.x = np.array(states)
        self.signal = terms["observation"] @ self.x + terms["observation_offset"][:, None] * one

        seen = ~np.isnan(data)
        y = (self.signal + self.v)[seen]
        errors, variance = data[seen] - y[:, 0], y @ self.prior @ y.T
        gain = np.linalg.solve(variance, y @ self.prior).T
        self.mean, self.covariance = one[0] + gain @ errors, self.prior - gain @ y @ self.prior
        squares = errors @ np.linalg.solve(variance, errors)
        self.log_likelihood = -(np.linalg.slogdet(2 * np.pi * variance)[1] + squares) / 2

    def between(self, left, right):
        return left @ self.covariance @ right.transpose(0, 2, 1)

    def variances(self, variable):
        return np.diagonal(self.between(variable, variable), axis1=1, axis2=2)


class SmootherTests(unittest.TestCase):
    def setUp(self):
        self.model, self.joint = riccati.Model(**TERMS, **START), Joint(TERMS | START)

    def test_every_output(self):
        joint, found = self.joint, self.model.smooth(DATA, *state_space.SMOOTHED)
        expected = dict(state_covariances=joint.between(joint.x, joint.x),
                        lag_covariances=joint.between(joint.x[1:], joint.x[:-1]))
        for name, variable in dict(state=joint.x, signal=joint.signal, state_disturbance=joint.w,
                                   observation_disturbance=joint.v).items():
            expected |= {f"{name}s": variable @ joint.mean, f"{name}_variances": joint.variances(variable)}
        for name, values in expected.items():
            assert_allclose(getattr(found, name), values, atol=1e-9, err_msg=name)

        for name, noise, rows in ("state", "process_noise", [0, 1, 2]), ("observation", "observation_noise", [0, 1, 5]):
            spread = np.diag(TERMS[noise]) - expected[f"{name}_disturbance_variances"][rows]
            assert_allclose(getattr(found, f"{name}_residuals")[rows],
                            expected[f"{name}_disturbances"][rows] / np.sqrt(spread), atol=1e-8)
        first = Joint(TERMS | START, np.where(np.arange(STEPS)[:, None] == 0, DATA, np.nan))
        assert_allclose([found.log_likelihood, found.log_likelihoods.sum(), found.log_likelihoods[0]],
                        [joint.log_likelihood, joint.log_likelihood, first.log_likelihood])

    def test_each_term_can_be_replaced_for_one_call(self):
        for name, other in OTHERS.items():
            expected = Joint(TERMS | START | {name: other}).log_likelihood
            assert_allclose(self.model.smooth(DATA, **{name: other}).log_likelihood, expected, err_msg=name)
        assert_allclose(self.model.smooth(DATA).log_likelihood, self.joint.log_likelihood)

    def test_every_gradient(self):
        found, terms = self.model.gradient(DATA, *state_space.GRADIENTS), TERMS | START
        for name, direction in (OTHERS | START).items():
            up, down = (Joint(terms | {name: terms[name] + step * direction}).log_likelihood for step in (1e-6, -1e-6))
            assert_allclose(np.sum(getattr(found, name) * direction), (up - down) / 2e-6, rtol=1e-6, err_msg=name)
        assert_allclose(found.process_variances, np.diag(found.process_noise))
        assert_allclose(found.observation_variances, np.diag(found.observation_noise))

    def test_gradients_by_season_and_by_step_add_up(self):
        model = riccati.Model(**TERMS | dict(state_offset=[TERMS["state_offset"]] * 2), **START)
        whole = self.model.gradient(DATA, "state_offset", "observation_variances")
        offsets, variances = np.empty((2, STATES)), np.empty((STEPS, OUTPUTS))
        wanted = riccati.Gradient(by_season=4, by_step=32, state_offset=interop.address(offsets),
                                  observation_variances=interop.address(variances))
        arguments = model._smoother, model._model, interop.address(DATA), STEPS, None, wanted, None
        riccati.smoother_gradient(*arguments)
        assert_allclose(offsets.sum(axis=0), whole.state_offset)
        assert_allclose(variances.sum(axis=0), whole.observation_variances)
        self.assertTrue(offsets.all() and not variances[4].any())
        wanted.by_step |= 4
        self.assertRaisesRegex(riccati.RiccatiError, "in common", riccati.smoother_gradient, *arguments)

    def test_draws_have_the_smoothed_distribution(self):
        joint, count = self.joint, 4000
        found = self.model.draw(DATA, *state_space.DRAWS, count=count, seed=2 ** 64 - 1)
        for name, variable in zip(state_space.DRAWS, (joint.x, joint.signal + joint.v, joint.w, joint.v)):
            draws, variances = getattr(found, name), abs(joint.variances(variable))
            assert_array_less(abs(draws.mean(axis=0) - variable @ joint.mean), 4.5 * np.sqrt(variances / count) + 1e-9)
            assert_allclose(draws.var(axis=0), variances, rtol=4.5 * np.sqrt(2 / count), atol=1e-9, err_msg=name)
        assert_allclose(self.model.draw(DATA, "states", seed=2 ** 64 - 1).states[0], found.states[0])
        self.assertFalse(np.allclose(self.model.draw(DATA, "states", seed=1).states[0], found.states[0]))

    def test_a_start_may_be_stationary_except_for_a_level(self):
        terms = dict(transition=np.diag([1, 0.5]), observation=[1, 1], process_noise=np.diag([1, 3]), diffuse=[0])
        found, by_hand = (riccati.Model(**terms, **start).smooth(DATA[:, 0], "states")
                          for start in ({}, dict(initial_covariance=np.diag([0, 4]))))
        assert_allclose(found.states, by_hand.states, atol=1e-12)
        assert_allclose(found.log_likelihood, by_hand.log_likelihood)

    def test_bad_terms_are_refused(self):
        self.assertRaisesRegex(ValueError, "shape", self.model.smooth, DATA, transition=np.eye(2))
        self.assertRaisesRegex(ValueError, "shape", self.model.smooth, DATA[:, 0])
        self.assertRaisesRegex(ValueError, "signals", self.model.smooth, DATA, "signal")
        with self.assertRaises(riccati.RiccatiError) as caught:
            self.model.gradient(DATA, "transition", process_noise=-np.eye(NOISES))
        self.assertEqual(caught.exception.status, 3)
