/* One small problem for each part of the interface, checked against its known answer. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "riccati.h"

static void require(riccati_status status)
{
    if (status != RICCATI_SUCCESS) {
        fprintf(stderr, "status %d: %s\n", (int)status, riccati_last_error());
        exit(EXIT_FAILURE);
    }
}

static void expect(const char *what, double value, double known)
{
    printf("%-32s%12.6f\n", what, value);
    if (!(fabs(value - known) < 1e-6)) {
        fprintf(stderr, "expected %.6f\n", known);
        exit(EXIT_FAILURE);
    }
}

static void arma(void)
{
    const double series[] = {1, 2, 4, 5, 7, 8}, candidates[] = {0.99996, 1.5};
    const riccati_arima_order order = {.ar = 1};
    riccati_arma_options options = RICCATI_INIT(riccati_arma_options);
    options.method = RICCATI_ARMA_KALMAN;
    riccati_likelihood results[2];
    require(riccati_arma_likelihoods(series, 6, &order, candidates, 2, &options, results));
    expect("AR(1) log-likelihood", results[0].log_likelihood, -15.049380);
    expect("status of an explosive AR(1)", (double)results[1].status, RICCATI_NOT_STATIONARY);

    const double half = 0.5;
    double forecasts[2], errors[2];
    riccati_arma_filter *filter;
    require(riccati_arma_filter_create(&order, &half, 4, 0, NULL, &filter));
    require(riccati_arma_filter_update(filter, series, 6, NULL));
    require(riccati_arma_filter_forecast(filter, 2, forecasts, errors));
    expect("forecast two steps on", forecasts[1], 2);
    expect("its standard error", errors[1], sqrt(5));
    require(riccati_destroy(filter));
}

/* A week that repeats: the search finds it, and a forecaster goes on from a snapshot. */
static void forecaster(void)
{
    const double week[] = {100, 80, 85, 95, 140, 220, 30};
    double sales[70], next[7];
    for (int t = 0; t < 70; t++)
        sales[t] = week[t % 7] + sin(t * t);
    riccati_arima_options options = RICCATI_INIT(riccati_arima_options);
    options.robust = 1;
    riccati_search_options search = RICCATI_INIT(riccati_search_options);
    search.time_budget = 60;
    riccati_arima *fit;
    require(riccati_arima_select(sales, 70, 7, &options, &search, &fit));

    riccati_arima_summary summary = RICCATI_INIT(riccati_arima_summary);
    riccati_forecasts forecasts = RICCATI_INIT(riccati_forecasts);
    forecasts.values = next;
    require(riccati_arima_describe(fit, &summary, NULL, NULL));
    require(riccati_arima_forecast(fit, 7, 0.95, NULL, &forecasts));
    expect("seasonal differences", summary.order.seasonal_differences, 1);
    expect("next Saturday, in tens", round(next[5] / 10), 22);

    riccati_forecaster *live;
    int64_t size;
    require(riccati_forecaster_create(fit, &live));
    require(riccati_save(live, NULL, 0, &size));
    void *snapshot = malloc((size_t)size);
    require(riccati_save(live, snapshot, size, &size));
    require(riccati_destroy(live));
    require(riccati_forecaster_load(snapshot, size, &live));
    free(snapshot);

    const double readings[] = {150, 80};
    double scores[2];
    require(riccati_forecaster_update_robust(live, readings, 2, NULL, NULL, scores));
    expect("alarms in two days", (fabs(scores[0]) > 5) + (fabs(scores[1]) > 5), 1);
    require(riccati_destroy(live));
    require(riccati_destroy(fit));
}

/* A random walk seen with noise, from a start of which nothing is known, with a gap in the middle. */
static void smoother(void)
{
    const double one = 1, observations[] = {2, NAN, 6};
    riccati_state_space terms = RICCATI_INIT(riccati_state_space);
    terms.states = terms.outputs = 1;
    terms.transition = terms.observation = terms.process_noise = terms.observation_noise = &one;
    terms.start = RICCATI_START_DIFFUSE;
    riccati_model *model;
    require(riccati_model_create(&terms, &model));

    double level[3], variances[3];
    riccati_kalman_options options = RICCATI_INIT(riccati_kalman_options);
    options.method = RICCATI_KALMAN_SQUARE_ROOT;
    riccati_kalman_results results = RICCATI_INIT(riccati_kalman_results);
    results.smoothed = level;
    results.smoothed_variances = variances;
    require(riccati_model_run(model, observations, 3, &options, &results));
    expect("smoothed level in the gap", level[1], 4);
    expect("its variance", variances[1], 1);

    /* The data are one difference of 4, whose variance is 2 Q + 2 R. */
    double steps[3], slope, paths[2][3];
    riccati_smoother *back;
    riccati_smoother_outputs outputs = RICCATI_INIT(riccati_smoother_outputs);
    riccati_gradient gradient = RICCATI_INIT(riccati_gradient);
    riccati_draws draws = RICCATI_INIT(riccati_draws);
    outputs.state_disturbances = steps;
    gradient.process_variances = &slope;
    draws.observations = paths[0];
    require(riccati_smoother_create(NULL, &back));
    require(riccati_smoother_smooth(back, model, observations, 3, NULL, &outputs, NULL));
    require(riccati_smoother_gradient(back, model, observations, 3, NULL, &gradient, NULL));
    require(riccati_smoother_draw(back, model, observations, 3, NULL, 2, 1, &draws, NULL));
    expect("the level's first step", steps[0], 1);
    expect("slope of log L in Q", slope, 0.75);
    expect("a draw keeps to the data", paths[1][2], 6);
    require(riccati_destroy(back));
    require(riccati_destroy(model));
}

/* A sensor that sees one coordinate, and then one that sees both. */
static void tracker(void)
{
    const double identity[] = {1, 0, 0, 1}, first[] = {2}, second[] = {1, 3};
    double state[] = {0, 0}, covariance[4];
    riccati_tracker *track;
    require(riccati_tracker_create(state, identity, 2, 2, &track));
    require(riccati_tracker_update(track, first, 1, identity, identity));
    require(riccati_tracker_update(track, second, 2, identity, identity));
    require(riccati_tracker_state(track, state, covariance));
    expect("second coordinate", state[1], 1.5);
    expect("variance of the first", covariance[0], 1.0 / 3);
    require(riccati_destroy(track));
}

static void flexible_least_squares(void)
{
    const double regressor[] = {1, 2, 3}, response[] = {1, 4, 9}, mu = 1;
    double path[3], constant;
    riccati_fls_options options = RICCATI_INIT(riccati_fls_options);
    riccati_fls_results results = RICCATI_INIT(riccati_fls_results);
    results.smoothed = path;
    results.exact_initial_state = &constant;
    require(riccati_fls_regress(response, regressor, 3, 1, &mu, 1, &options, &results));
    expect("drifting slope at the start", path[0], 83.0 / 54);
    expect("constant slope", constant, 18.0 / 7);

    riccati_fls_terms terms = RICCATI_INIT(riccati_fls_terms);
    terms.states = terms.outputs = 1;
    terms.observation = regressor;
    terms.period = 3;
    terms.varying = RICCATI_VARY_OBSERVATION;
    require(riccati_fls_solve(&terms, response, 3, &mu, 1, NULL, &results));
    expect("the same, as a general problem", path[0], 83.0 / 54);
}

int main(void)
{
    expect("ABI version", riccati_abi_version(), RICCATI_ABI_VERSION);
    arma();
    forecaster();
    smoother();
    tracker();
    flexible_least_squares();
    printf("%d-bit vectors\n", (int)riccati_vector_bits());
    return EXIT_SUCCESS;
}
