"""x[t+1] = A x + a + B w and y = C x + b + v, with Var w = Q and Var v = R. NaN in y is a missing value."""
from ctypes import c_int32
from types import SimpleNamespace

import numpy as np

from . import native
from .interop import Handle, address, addresses, array, integers

# A shape is spelt in n states, p outputs, m noises, t steps, and l steps but the last. The terms are in the order
# of their RICCATI_VARY_ bits.
TERMS = dict(transition="nn", observation="pn", state_offset="n", observation_offset="p", process_noise="mm",
             observation_noise="pp", noise_loading="nm")
GRADIENTS = dict(TERMS, process_variances="m", observation_variances="p", initial_state="n", initial_covariance="nn")
DRAWS = dict(states="tn", observations="tp", state_disturbances="tm", observation_disturbances="tp")
SMOOTHED = dict(states="tn", state_variances="tn", state_covariances="tnn", lag_covariances="lnn", signals="tp",
                signal_variances="tp", state_disturbances="tm", state_disturbance_variances="tm", state_residuals="tm",
                observation_disturbances="tp", observation_disturbance_variances="tp", observation_residuals="tp",
                log_likelihoods="t")
STATIONARY, DIFFUSE, KNOWN, STATIONARY_EXCEPT = range(4)


class Model:
    """A model with a smoother of its own, so it belongs to one thread at a time.

    Each method computes the results that it is given the names of, and returns them with `log_likelihood`. Terms
    given to it by keyword replace the model's for that call.
    """

    def __init__(self, *, initial_state=None, initial_covariance=None, diffuse=(), **terms):
        """Takes the names in TERMS. A term with one more axis in front has a value for each season.

        The start is stationary unless it is given. `diffuse` lists the states of which nothing is known, or is True.
        """
        _check_names(terms, TERMS)
        outputs, states = np.shape(np.atleast_2d(terms["observation"]))[-2:]
        self._sizes = dict(n=states, p=outputs, m=np.shape(np.atleast_2d(terms["process_noise"]))[-1])
        if "noise_loading" not in terms:
            self._sizes["m"] = states
        varying = [name for name in terms if np.ndim(terms[name]) > len(TERMS[name])]
        seasons = (len(terms[varying[0]]),) if varying else ()
        arrays = {name: array(term, name, *seasons * (name in varying), *self._shape(TERMS[name]))
                  for name, term in terms.items()}

        unknown = integers(range(states) if diffuse is True else () if diffuse is False else diffuse, "diffuse")
        start = DIFFUSE if diffuse is True else STATIONARY_EXCEPT if unknown else STATIONARY
        if initial_state is not None or initial_covariance is not None:
            start = KNOWN
            for name, given in ("initial_state", initial_state), ("initial_covariance", initial_covariance):
                shape = self._shape(GRADIENTS[name])
                arrays[name] = np.zeros(shape) if given is None else array(given, name, *shape)

        self._model = Handle(native.model_create, native.StateSpace(
            states=states, outputs=outputs, noises=self._sizes["m"], period=sum(seasons), start=start,
            varying=sum(1 << list(TERMS).index(name) for name in varying),
            diffuse=(c_int32 * len(unknown))(*unknown), diffuse_count=len(unknown), **addresses(arrays)))
        self._smoother = Handle(native.smoother_create, None)

    def smooth(self, observations, *names, **terms):
        """What the whole series says of each step: any of SMOOTHED. With no names, only the likelihood."""
        return self._run(native.smoother_smooth, native.SmootherOutputs, SMOOTHED, observations, names, terms)

    def gradient(self, observations, *names, **terms):
        """The gradient of log L in any of GRADIENTS, for a change that all steps share."""
        return self._run(native.smoother_gradient, native.Gradient, GRADIENTS, observations, names, terms)

    def draw(self, observations, *names, count=1, seed, **terms):
        """Paths of any of DRAWS given the data, with an axis in front for the draws."""
        return self._run(native.smoother_draw, native.Draws, DRAWS, observations, names, terms, count, seed)

    def _shape(self, letters, steps=0):
        sizes = dict(self._sizes, t=steps, l=max(steps - 1, 0))
        return tuple(sizes[letter] for letter in letters)

    def _run(self, function, struct, shapes, observations, names, terms, *count_and_seed):
        _check_names(names, shapes)
        _check_names(terms, TERMS)
        data = array(observations, "observations", None, self._sizes["p"])
        replaced = {name: array(term, name, *self._shape(TERMS[name])) for name, term in terms.items()}
        results = {name: np.empty(count_and_seed[:1] + self._shape(shapes[name], len(data))) for name in names}
        likelihood = native.Likelihood()
        function(self._smoother, self._model, address(data), len(data), native.Terms(**addresses(replaced)),
                 *count_and_seed, struct(**addresses(results)), likelihood)
        return SimpleNamespace(log_likelihood=likelihood.log_likelihood, **results)


def _check_names(names, known):
    for name in names:
        if name not in known:
            raise ValueError(f"{name!r} is not one of {', '.join(known)}.")
