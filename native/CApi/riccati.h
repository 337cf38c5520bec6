/* Riccati's C interface: ARIMA fits and forecasters, Kalman filters and smoothers, and flexible least squares.
 *
 * - Matrices are row-major doubles without padding. NaN in data is a missing value.
 * - A function that returns riccati_status reports every failure that way, a null pointer or a bad size included.
 *   riccati_last_error then gives the cause. After a failure, the outputs are unspecified.
 * - A pointer may be null only where it is called optional, or where its array has no entries.
 * - Inputs are copied or used up during the call, and outputs go to memory that the caller owns.
 * - A struct that begins with `size` can grow. Set it with RICCATI_INIT; zero is the default of every other field.
 * - Any thread may call. A model or a fit can be shared; any other handle belongs to one thread at a time.
 *
 * The library holds a .NET runtime, which the first call of any function but riccati_abi_version starts, for good:
 * - Signals. It installs handlers for SIGSEGV, SIGFPE and SIGRTMIN, which pass on to the earlier handlers what is
 *   not theirs. Install yours first, or have them call the one that they replace. While several threads use the
 *   library, the collector stops those that are inside it with SIGRTMIN. SIGPIPE is left as it was.
 * - A thread. It starts one, named ".NET Finalizer", which sleeps except after a collection.
 * - Address space. It reserves about twice the machine's memory, and commits only what it uses. Under RLIMIT_AS
 *   it reserves about half of the limit.
 * - Stack. A calling thread needs 256 KB.
 * - glibc. Built on Debian 12, it needs 2.34. A build on a later system may need that system's.
 * - fork. A child is served, with its parent's handles, unless another thread was using the library at the fork.
 *   The main thread uses it during a call; any other thread does from its first call until it ends. In such a
 *   child every function returns RICCATI_FORKED and writes to no output. The parent is not affected.
 */
#ifndef RICCATI_H
#define RICCATI_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Changes only when a program built against an older header would break. */
#define RICCATI_ABI_VERSION 1

/* As in: riccati_arma_options options = RICCATI_INIT(riccati_arma_options); */
#define RICCATI_INIT(type) { .size = sizeof(type) }

typedef int32_t riccati_status;
enum {
    RICCATI_SUCCESS = 0,
    RICCATI_NOT_STATIONARY = 1,
    RICCATI_SINGULAR_INNOVATION = 2,
    RICCATI_INDEFINITE = 3,
    RICCATI_UNDETERMINED = 4,
    RICCATI_NOT_INVERTIBLE = 5,
    RICCATI_NOT_FINITE = 6,
    RICCATI_TOO_LARGE = 7,
    RICCATI_TOO_FEW_VALUES = 8,
    RICCATI_INVALID_ARGUMENT = 100,
    RICCATI_INTERNAL_ERROR = 101,
    RICCATI_FORKED = 102,
    RICCATI_BAD_SNAPSHOT = 103
};

/* After a failure the numbers are NaN. */
typedef struct {
    double log_likelihood;
    double variance;             /* of an ARMA model's noise, given or estimated; otherwise 1 */
    double sum_of_squares;       /* of the standardized innovations */
    double sum_of_log_variances;
    int64_t observations;
    int64_t status;              /* a riccati_status */
} riccati_likelihood;

int32_t riccati_abi_version(void);

/* The vector width of the build that was loaded: 128, 256 or 512. */
int32_t riccati_vector_bits(void);

/* The cause of this thread's last failure, in UTF-8. It is never null, and lasts until the thread's next failure. */
const char *riccati_last_error(void);

/* Releases a handle of any kind. Null is allowed. Using a released handle is an invalid argument, not a crash. */
riccati_status riccati_destroy(void *handle);

/* ---- ARIMA. The MA sign is plus. Coefficients come in the order AR, MA, seasonal AR, seasonal MA. ---- */

typedef struct {
    int32_t ar, differences, ma;
    int32_t seasonal_ar, seasonal_differences, seasonal_ma, period; /* all zero for no seasonal part */
} riccati_arima_order;

enum { RICCATI_ARMA_AUTO, RICCATI_ARMA_KALMAN, RICCATI_ARMA_CHANDRASEKHAR, RICCATI_ARMA_QUICK, RICCATI_ARMA_CSS };

typedef struct {
    int64_t size;
    int64_t method; /* RICCATI_ARMA_... */
    double delta;   /* where the quick recursions take over; zero means 0.001 */
} riccati_arma_options;

typedef struct riccati_arma_filter riccati_arma_filter;

/* The likelihood of a series of mean zero, with the noise variance estimated. `options` is optional throughout. */
riccati_status riccati_arma_likelihood(
    const double *series, int64_t count, const riccati_arima_order *order, const double *coefficients,
    const riccati_arma_options *options, riccati_likelihood *result);

/* The same for `sets` rows of coefficients, one to a vector lane. A set that fails has its own status. */
riccati_status riccati_arma_likelihoods(
    const double *series, int64_t count, const riccati_arima_order *order, const double *coefficients, int64_t sets,
    const riccati_arma_options *options, riccati_likelihood *results);

riccati_status riccati_arma_filter_create(
    const riccati_arima_order *order, const double *coefficients, double variance, double mean,
    const riccati_arma_options *options, riccati_arma_filter **filter);

/* Takes the next values. Optional: `standardized` gets each innovation over its standard deviation, or NaN. */
riccati_status riccati_arma_filter_update(
    riccati_arma_filter *filter, const double *values, int64_t count, double *standardized);

/* `values` and the optional `standard_errors` get `horizon` entries. The filter does not move. */
riccati_status riccati_arma_filter_forecast(
    riccati_arma_filter *filter, int64_t horizon, double *values, double *standard_errors);

/* The likelihood of the values so far, at the variance that the filter was given. */
riccati_status riccati_arma_filter_likelihood(riccati_arma_filter *filter, riccati_likelihood *result);

/* ---- Fits of y[t] = mean + drift t + x[t]' beta + u[t], where u is ARIMA and y is the transformed series. ---- */

enum { RICCATI_DRIFT_AUTO, RICCATI_DRIFT_ALWAYS, RICCATI_DRIFT_NEVER }; /* under AUTO, only a search tries one */

enum {
    RICCATI_TRANSFORM_NONE,
    RICCATI_TRANSFORM_LOG,
    RICCATI_TRANSFORM_LOG1P,
    RICCATI_TRANSFORM_BOX_COX,       /* with the given power */
    RICCATI_TRANSFORM_CHOOSE_BOX_COX /* with the power, from 0 to 1, that best evens out the spread */
};

typedef struct {
    int64_t size;
    int64_t no_mean;                    /* 1 to leave it out. A differenced model never has one */
    int64_t drift;                      /* RICCATI_DRIFT_... */
    int64_t transform;                  /* RICCATI_TRANSFORM_... */
    double power;                       /* only for RICCATI_TRANSFORM_BOX_COX */
    int64_t robust;                     /* 1 to resist outliers and shifts of level */
    int64_t time_offset;                /* the first value has t = 1 + time_offset */
    const double *regressors;           /* a row for each value. NaN in a row makes that value missing */
    int64_t regressor_count;
    const riccati_arma_options *filter; /* optional */
} riccati_arima_options;

/* A negative entry takes the default: orders up to 5, 5, 2 and 2, and differences chosen by tests. */
typedef struct {
    int32_t max_ar, max_ma, max_seasonal_ar, max_seasonal_ma, differences, seasonal_differences;
} riccati_search_limits;

typedef struct {
    int64_t size;
    const riccati_search_limits *limits; /* optional */
    const int32_t *other_periods;        /* which the data may choose in place of the one given */
    int64_t other_period_count;
    double time_budget;                  /* in seconds; zero means no limit */
} riccati_search_options;

enum { RICCATI_FIT_CONVERGED, RICCATI_FIT_NOT_CONVERGED, RICCATI_FIT_DEGENERATE };
enum { RICCATI_SEARCH_COMPLETE, RICCATI_SEARCH_OUT_OF_TIME, RICCATI_SEARCH_TOO_FEW_VALUES, RICCATI_SEARCH_DEGENERATE };

/* An output, which still starts from RICCATI_INIT. What does not apply is NaN, or -1 in an integer. */
typedef struct {
    int64_t size;
    int64_t has_mean, has_drift, regressor_count;
    int64_t coefficient_count; /* AR, MA, seasonal AR, seasonal MA, then any mean, any drift, and the slopes */
    int64_t transform;         /* RICCATI_TRANSFORM_..., but never CHOOSE. A power of 0 is given as LOG */
    double power, variance;
    int64_t steps;             /* the values so far, missing ones included */
    int64_t time;              /* the t of the next value */
    double log_likelihood, aic, aicc, bic; /* from here to `candidates`, a forecaster has none */
    int64_t observations;
    int64_t fit_status;        /* RICCATI_FIT_... */
    int64_t search_outcome;    /* RICCATI_SEARCH_..., if the order was chosen */
    int64_t candidates;        /* the models that the search tried */
    riccati_arima_order order;
} riccati_arima_summary;

/* Each is optional, and gets `horizon` entries. Under a transform, only the standard errors are on its scale. */
typedef struct {
    int64_t size;
    double *values, *standard_errors, *lower, *upper;
} riccati_forecasts;

typedef struct riccati_arima riccati_arima;

/* Maximizes the exact likelihood. A search that stops short is no failure: see `fit_status`. */
riccati_status riccati_arima_fit(
    const double *series, int64_t count, const riccati_arima_order *order, const riccati_arima_options *options,
    riccati_arima **fit);

/* Chooses the order too. `period` is 1 if there is no season. `search` is optional. */
riccati_status riccati_arima_select(
    const double *series, int64_t count, int64_t period, const riccati_arima_options *options,
    const riccati_search_options *search, riccati_arima **fit);

/* Each output is optional. The arrays get `coefficient_count` entries, with NaN for an unknown standard error. */
riccati_status riccati_arima_describe(
    const riccati_arima *fit, riccati_arima_summary *summary, double *coefficients, double *standard_errors);

/* Each output is optional, and gets an entry for each value: its one-step prediction, and its standardized error. */
riccati_status riccati_arima_innovations(const riccati_arima *fit, double *predictions, double *standardized);

/* `level` is the probability that an interval holds its value, such as 0.95. If the model has regressors,
 * `regressors` has a row for each forecast. */
riccati_status riccati_arima_forecast(
    const riccati_arima *fit, int64_t horizon, double level, const double *regressors,
    const riccati_forecasts *forecasts);

/* ---- A live forecaster, in memory that does not grow. Any `regressors` have a row for each value. ---- */

typedef struct riccati_forecaster riccati_forecaster;

/* It goes on from the end of the fitted series, and does not need the fit's handle to stay alive. */
riccati_status riccati_forecaster_create(const riccati_arima *fit, riccati_forecaster **forecaster);

riccati_status riccati_forecaster_copy(riccati_forecaster *forecaster, riccati_forecaster **copy);

/* Takes the next values, all or none. The outputs are optional, and `standardized` is the anomaly score. */
riccati_status riccati_forecaster_update(
    riccati_forecaster *forecaster, const double *values, int64_t count, const double *regressors,
    double *predictions, double *standardized);

/* The same, but an outlier is limited, a lasting shift is accepted, and the scale follows the data. */
riccati_status riccati_forecaster_update_robust(
    riccati_forecaster *forecaster, const double *values, int64_t count, const double *regressors,
    double *predictions, double *standardized);

/* Compares one value with its prediction, without taking it in. The outputs are optional. */
riccati_status riccati_forecaster_score(
    riccati_forecaster *forecaster, double value, const double *regressors, double *prediction, double *standardized);

riccati_status riccati_forecaster_forecast(
    riccati_forecaster *forecaster, int64_t horizon, double level, const double *regressors,
    const riccati_forecasts *forecasts);

/* Fits the same terms to a series that ends with the last value taken, and goes on with the result. After any robust
 * update the fit is robust. `fit` is optional. A failure leaves the forecaster as it was. */
riccati_status riccati_forecaster_refit(
    riccati_forecaster *forecaster, const double *series, int64_t count, const double *regressors,
    const riccati_arma_options *options, riccati_arima **fit);

/* Each output is optional. */
riccati_status riccati_forecaster_describe(
    riccati_forecaster *forecaster, riccati_arima_summary *summary, double *coefficients);

/* ---- State space: x[t+1] = A x + a + B w and y = C x + b + v, with Var w = Q and Var v = R. ---- */

/* Bits of `varying`: such a term holds `period` matrices, and step t (from 0) uses number t mod period. */
enum {
    RICCATI_VARY_TRANSITION = 1,
    RICCATI_VARY_OBSERVATION = 2,
    RICCATI_VARY_STATE_OFFSET = 4,
    RICCATI_VARY_OBSERVATION_OFFSET = 8,
    RICCATI_VARY_PROCESS_NOISE = 16,
    RICCATI_VARY_OBSERVATION_NOISE = 32,
    RICCATI_VARY_NOISE_LOADING = 64,
    RICCATI_VARY_DYNAMIC_WEIGHT = 128,
    RICCATI_VARY_MEASUREMENT_WEIGHT = 256
};

enum {
    RICCATI_START_STATIONARY,
    RICCATI_START_DIFFUSE,
    RICCATI_START_KNOWN,
    RICCATI_START_STATIONARY_EXCEPT /* for the states in `diffuse`, which must not feed the others */
};

typedef struct {
    int64_t size;
    int64_t states, outputs;
    int64_t period, varying;          /* zero when nothing varies */
    const double *transition;         /* A: states by states */
    const double *observation;        /* C: outputs by states */
    const double *state_offset;       /* a: optional */
    const double *observation_offset; /* b: optional */
    const double *process_noise;      /* Q: noises by noises, or states by states without B */
    const double *observation_noise;  /* R: optional, zero by default */
    const double *noise_loading;      /* B: optional, states by noises */
    int64_t noises;                   /* needed only with B */
    int64_t start;                    /* RICCATI_START_...; the next two are for a known start */
    const double *initial_state;
    const double *initial_covariance;
    const int32_t *diffuse;           /* for the last two starts: the indices of states of which nothing is known */
    int64_t diffuse_count;
} riccati_state_space;

enum {
    RICCATI_KALMAN_AUTO,
    RICCATI_KALMAN_FULL,
    RICCATI_KALMAN_SQUARE_ROOT,
    RICCATI_KALMAN_HESSENBERG,
    RICCATI_KALMAN_CHANDRASEKHAR
};

typedef struct {
    int64_t size;
    int64_t method; /* RICCATI_KALMAN_... */
} riccati_kalman_options;

/* Each is optional, and gets a row for each step. NaN marks what is missing or undetermined. */
typedef struct {
    int64_t size;
    riccati_likelihood *likelihood;
    double *innovations, *innovation_variances; /* outputs to a row */
    double *filtered, *filtered_variances;      /* states to a row */
    double *smoothed, *smoothed_variances;      /* the smoother runs only if one of these is wanted */
} riccati_kalman_results;

typedef struct riccati_model riccati_model;
typedef struct riccati_kalman_filter riccati_kalman_filter;

riccati_status riccati_model_create(const riccati_state_space *terms, riccati_model **model);

/* Filters, and if asked smooths, `count` rows of observations. */
riccati_status riccati_model_run(
    const riccati_model *model, const double *observations, int64_t count, const riccati_kalman_options *options,
    const riccati_kalman_results *results);

/* The filter does not need the model's handle to stay alive. */
riccati_status riccati_kalman_filter_create(
    const riccati_model *model, const riccati_kalman_options *options, riccati_kalman_filter **filter);

/* Observes one row and moves to the next step. `innovation` is optional. A failure leaves the filter as it was. */
riccati_status riccati_kalman_filter_update(riccati_kalman_filter *filter, const double *values, double *innovation);

/* The prediction for the coming step. Each output is optional. */
riccati_status riccati_kalman_filter_state(
    riccati_kalman_filter *filter, double *state, double *covariance, riccati_likelihood *likelihood);

/* `values` and the optional `standard_errors` get `horizon` rows of outputs. */
riccati_status riccati_kalman_filter_forecast(
    riccati_kalman_filter *filter, int64_t horizon, double *values, double *standard_errors);

/* ---- The smoother: what a whole series says of each step, the gradient of log L, and draws. ----
 *
 * Only the outputs that are given are computed. NaN marks what the data leave undetermined after a diffuse start.
 * Without B, `noises` is `states`. In each call, `terms` and `likelihood` are optional.
 */

/* Each is optional, and replaces the model's term at every step of one call. A stationary start follows them. */
typedef struct {
    int64_t size;
    const double *transition, *observation, *state_offset, *observation_offset;
    const double *process_noise, *observation_noise, *noise_loading; /* of the model's own shapes */
} riccati_terms;

/* Each is optional, and gets a row for each step. An auxiliary residual is a mean over its own standard deviation. */
typedef struct {
    int64_t size;
    double *states, *state_variances;
    double *state_covariances;           /* states by states to a row */
    double *lag_covariances;             /* Cov(x[t+1], x[t]), for all steps but the last */
    double *signals, *signal_variances;  /* of C x + b, which also fills the gaps */
    double *state_disturbances, *state_disturbance_variances, *state_residuals; /* of w: noises to a row */
    double *observation_disturbances, *observation_disturbance_variances, *observation_residuals; /* of v */
    double *log_likelihoods;             /* each step's share */
} riccati_smoother_outputs;

/* Each is optional, has the shape of its term, and is the gradient in a change that all steps share. That of a
 * covariance is symmetric, and a parameter that stands in two mirrored entries has their sum. */
typedef struct {
    int64_t size;
    int64_t by_season, by_step; /* RICCATI_VARY_ bits, for terms that get `period` or `count` gradients instead */
    double *transition, *observation, *state_offset, *observation_offset;
    double *process_noise, *observation_noise, *noise_loading;
    double *process_variances, *observation_variances; /* the diagonals alone, under their matrices' bits */
    double *initial_state, *initial_covariance;
} riccati_gradient;

/* Each is optional, and gets the first draw, with a row for each step, then the second, and so on. */
typedef struct {
    int64_t size;
    double *states;
    double *observations; /* the data where there are any, and draws in the gaps. Rows of NaN at the end forecast */
    double *state_disturbances, *observation_disturbances;
} riccati_draws;

typedef struct riccati_smoother riccati_smoother;

/* It serves any models, and keeps its memory from call to call. */
riccati_status riccati_smoother_create(const riccati_kalman_options *options, riccati_smoother **smoother);

riccati_status riccati_smoother_smooth(
    riccati_smoother *smoother, const riccati_model *model, const double *observations, int64_t count,
    const riccati_terms *terms, const riccati_smoother_outputs *outputs, riccati_likelihood *likelihood);

riccati_status riccati_smoother_gradient(
    riccati_smoother *smoother, const riccati_model *model, const double *observations, int64_t count,
    const riccati_terms *terms, const riccati_gradient *gradient, riccati_likelihood *likelihood);

/* Draws paths given the data. The same seed gives the same draws, to rounding, however many are made. */
riccati_status riccati_smoother_draw(
    riccati_smoother *smoother, const riccati_model *model, const double *observations, int64_t count,
    const riccati_terms *terms, int64_t draw_count, uint64_t seed, const riccati_draws *draws,
    riccati_likelihood *likelihood);

/* ---- A square-root tracker with no model: the caller decides when time passes and which sensor speaks. ---- */

typedef struct riccati_tracker riccati_tracker;

riccati_status riccati_tracker_create(
    const double *state, const double *covariance, int64_t states, int64_t max_outputs, riccati_tracker **tracker);

/* Both matrices are states by states. `offset` is optional. */
riccati_status riccati_tracker_predict(
    riccati_tracker *tracker, const double *transition, const double *process_noise, const double *offset);

riccati_status riccati_tracker_update(
    riccati_tracker *tracker, const double *values, int64_t outputs, const double *observation,
    const double *observation_noise);

/* The squared Mahalanobis distance of a measurement, for gating. The tracker does not change. */
riccati_status riccati_tracker_squared_distance(
    riccati_tracker *tracker, const double *values, int64_t outputs, const double *observation,
    const double *observation_noise, double *distance);

/* Each output is optional. */
riccati_status riccati_tracker_state(riccati_tracker *tracker, double *state, double *covariance);

/* ---- Flexible least squares: the path of least mu * dynamic cost + measurement cost + initial cost. ---- */

typedef struct {
    int64_t size;
    int64_t states, outputs;
    int64_t period, varying;          /* as in riccati_state_space */
    const double *transition;         /* A: optional, the identity by default */
    const double *observation;        /* C: outputs by states */
    const double *state_offset;       /* a: optional */
    const double *observation_offset; /* b: optional */
    const double *dynamic_weight;     /* D: optional, the identity by default */
    const double *measurement_weight; /* W: likewise */
} riccati_fls_terms;

typedef struct {
    int64_t size;
    const double *initial_quadratic; /* Q and p of a cost x'Qx - 2p'x on the first state; both optional */
    const double *initial_linear;
    int64_t scale_by_regressors;     /* 1 to weight each coefficient's changes by its regressor's mean square */
} riccati_fls_options;

/* Each is optional. All but the last two get one entry, row or path for each mu, one after another. */
typedef struct {
    int64_t size;
    double *dynamic_costs, *measurement_costs, *prediction_errors, *optimality_errors;
    double *means, *standard_deviations; /* states to a row */
    double *filtered, *smoothed;         /* a path is count by states */
    double *exact_measurement_cost, *exact_initial_state; /* the end of the frontier */
} riccati_fls_results;

typedef struct riccati_fls_filter riccati_fls_filter;

/* `regressors` is count by states. For an intercept, include a column of ones. */
riccati_status riccati_fls_regress(
    const double *response, const double *regressors, int64_t count, int64_t states, const double *mu,
    int64_t mu_count, const riccati_fls_options *options, const riccati_fls_results *results);

riccati_status riccati_fls_solve(
    const riccati_fls_terms *terms, const double *observations, int64_t count, const double *mu, int64_t mu_count,
    const riccati_fls_options *options, const riccati_fls_results *results);

/* A regression that takes one row at a time. It cannot scale by regressors. */
riccati_status riccati_fls_filter_create(
    int64_t states, double mu, const riccati_fls_options *options, riccati_fls_filter **filter);

/* The optional `error` gets the value less its prediction, or NaN. */
riccati_status riccati_fls_filter_update(
    riccati_fls_filter *filter, double value, const double *regressors, double *error);

/* Gives RICCATI_UNDETERMINED until the rows so far determine every coefficient. */
riccati_status riccati_fls_filter_estimate(riccati_fls_filter *filter, double *coefficients);

/* ---- Snapshots, in the formats of the .NET packages. They load on any machine, and in every later release. ---- */

/* Saves a forecaster, a tracker or any filter, and sets `size` to the snapshot's bytes. With a capacity of 0 it only
 * sets `size`. Any other capacity that is too small is an invalid argument. A gap can make a snapshot grow. */
riccati_status riccati_save(void *handle, void *snapshot, int64_t capacity, int64_t *size);

/* A snapshot that is cut short, damaged, of another kind or of a later version gives RICCATI_BAD_SNAPSHOT. */
riccati_status riccati_forecaster_load(const void *snapshot, int64_t size, riccati_forecaster **forecaster);
riccati_status riccati_arma_filter_load(const void *snapshot, int64_t size, riccati_arma_filter **filter);
riccati_status riccati_fls_filter_load(const void *snapshot, int64_t size, riccati_fls_filter **filter);
riccati_status riccati_tracker_load(const void *snapshot, int64_t size, int64_t max_outputs, riccati_tracker **tracker);

/* This snapshot does not hold its model, so give the same one again. */
riccati_status riccati_kalman_filter_load(
    const void *snapshot, int64_t size, const riccati_model *model, const riccati_kalman_options *options,
    riccati_kalman_filter **filter);

#ifdef __cplusplus
}
#endif

#endif
