/* Riccati's C interface: ARMA likelihoods, Kalman filters and flexible least squares.
 *
 * - Matrices are row-major doubles without padding. NaN in data is a missing value.
 * - A function that returns riccati_status reports every failure that way, a null pointer or a bad size included.
 *   riccati_last_error then gives the cause. After a failure, the outputs are unspecified.
 * - A pointer may be null only where it is called optional, or where its array has no entries.
 * - Inputs are copied or used up during the call, and outputs go to memory that the caller owns.
 * - A struct that begins with `size` can grow. Set it with RICCATI_INIT; zero is the default of every other field.
 * - Any thread may call. A model can be shared; any other handle belongs to one thread at a time.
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
    RICCATI_FORKED = 102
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

enum { RICCATI_START_STATIONARY, RICCATI_START_DIFFUSE, RICCATI_START_KNOWN };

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
    int64_t start;                    /* RICCATI_START_...; the fields below are for a known start */
    const double *initial_state;
    const double *initial_covariance;
    const int32_t *diffuse;           /* the indices of any states of which nothing is known */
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

#ifdef __cplusplus
}
#endif

#endif
