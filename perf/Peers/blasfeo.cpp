// BLASFEO: two forms of the step of conventional.cpp, and two of the step of square_root.cpp, with their answers.
// Usage: blasfeo FOLDER STATESxNOISESxOUTPUTS...
#include <blasfeo.h>

#include <numeric>

#include "steps.h"

// BLASFEO names a matrix by its storage and a corner, and a vector by its storage and a start.
#define WHOLE(matrix) &matrix, 0, 0
#define ALL(vector) &vector, 0

struct Matrix : blasfeo_dmat {
    Matrix(int rows, int columns) {
        blasfeo_allocate_dmat(rows, columns, this);
        blasfeo_dgese(rows, columns, 0, this, 0, 0);
    }
    Matrix(int rows, Numbers columns) : Matrix(rows, columns.size() / rows) {
        blasfeo_pack_dmat(m, n, columns.data(), m, this, 0, 0);
    }
    Matrix(const Matrix&) = delete;
    ~Matrix() { blasfeo_free_dmat(this); }

    // Only the lower triangle of a factor is meaningful.
    double trace_of_square() {
        double sum = 0;
        for (int i = 0; i < m; i++)
            for (int j = 0; j <= std::min(i, n - 1); j++) sum += std::pow(blasfeo_dgeex1(this, i, j), 2);
        return sum;
    }
};

struct Vector : blasfeo_dvec {
    explicit Vector(int length) : Vector(Numbers(length)) {}
    explicit Vector(Numbers values) {
        blasfeo_allocate_dvec(values.size(), this);
        blasfeo_pack_dvec(m, values.data(), 1, this, 0);
    }
    Vector(const Vector&) = delete;
    ~Vector() { blasfeo_free_dvec(this); }

    double sum() const { return std::accumulate(pa, pa + m, 0.0); }
};

// What every form starts from. The stack is C above A, and has p + n rows.
struct Terms {
    const Workload& data;
    int n = data.states, m = data.noises, p = data.outputs, height = p + n;
    Matrix transition{n, data.transition}, loading{n, data.loading}, observation{p, data.observation};
    Matrix stack{height, n}, process_noise{n, n};
    Vector values{data.values}, innovation{p};

    explicit Terms(const Workload& data) : data(data) {
        blasfeo_dgecp(p, n, WHOLE(observation), WHOLE(stack));
        blasfeo_dgecp(n, n, WHOLE(transition), &stack, p, 0);
        blasfeo_dgemm_nt(n, n, m, 1, WHOLE(loading), WHOLE(loading), 0, WHOLE(process_noise), WHOLE(process_noise));
    }

    // Leaves the innovation multiplied by the inverse of F's factor, which is the corner of the matrix given.
    void standardize(int t, Vector& predicted, Matrix& factor) {
        blasfeo_dgemv_n(p, n, -1, WHOLE(observation), ALL(predicted), 1, &values, t * p, ALL(innovation));
        blasfeo_dtrsv_lnn(p, WHOLE(factor), ALL(innovation), ALL(innovation));
    }
};

// Carries P. The symmetric products make its lower triangle, which is then mirrored.
struct Covariance : Terms {
    using Terms::Terms;
    Matrix covariance{n, n}, moved{n, n}, gain{n, p}, identity{p, p}, variance{p, p};
    Vector state{n}, predicted{n};

    void start() {
        blasfeo_ddiare(n, 1, WHOLE(covariance));
        blasfeo_ddiare(p, 1, WHOLE(identity));
    }

    void step(int t) {
        blasfeo_dgemv_n(n, n, 1, WHOLE(transition), ALL(state), 0, ALL(predicted), ALL(predicted));
        blasfeo_dgemm_nt(n, n, n, 1, WHOLE(transition), WHOLE(covariance), 0, WHOLE(moved), WHOLE(moved));
        blasfeo_dsyrk_ln(n, n, 1, WHOLE(moved), WHOLE(transition), 1, WHOLE(process_noise), WHOLE(covariance));
        blasfeo_dtrtr_l(n, WHOLE(covariance), WHOLE(covariance));

        blasfeo_dgemm_nt(n, p, n, 1, WHOLE(covariance), WHOLE(observation), 0, WHOLE(gain), WHOLE(gain));
        blasfeo_dgemm_nn(p, p, n, 1, WHOLE(observation), WHOLE(gain), 1, WHOLE(identity), WHOLE(variance));
        blasfeo_dpotrf_l(p, WHOLE(variance), WHOLE(variance));
        blasfeo_dtrsm_rltn(n, p, 1, WHOLE(variance), WHOLE(gain), WHOLE(gain));
        standardize(t, predicted, variance);
        blasfeo_dgemv_n(n, p, 1, WHOLE(gain), ALL(innovation), 1, ALL(predicted), ALL(state));
        blasfeo_dsyrk_ln(n, p, -1, WHOLE(gain), WHOLE(gain), 1, WHOLE(covariance), WHOLE(covariance));
        blasfeo_dtrtr_l(n, WHOLE(covariance), WHOLE(covariance));
    }

    double answer() {
        Vector variances(n);
        blasfeo_ddiaex(n, 1, WHOLE(covariance), ALL(variances));
        return variances.sum() + state.sum();
    }
};

// Carries the Cholesky factor S of the predicted P. One fused call factors (stack S)(stack S)' + diag(R, Q), which
// holds F's factor, the gain and the next S. It forms the square, so it has the accuracy of the full step.
struct FusedCholesky : Terms {
    using Terms::Terms;
    Matrix noises{height, height}, product{height, n}, joint{height, height}, factors[2]{{n, n}, {n, n}};
    Vector states[2]{Vector(n), Vector(n)};
    int now = 0;

    void start() {
        blasfeo_ddiare(p, 1, WHOLE(noises));
        blasfeo_dgecp(n, n, WHOLE(process_noise), &noises, p, p);
        blasfeo_dsyrk_dpotrf_ln(n, n, WHOLE(transition), WHOLE(transition), WHOLE(process_noise), WHOLE(factors[0]));
    }

    void step(int t) {
        Vector &state = states[now], &next = states[1 - now];
        blasfeo_dtrmm_rlnn(height, n, 1, WHOLE(factors[now]), WHOLE(stack), WHOLE(product));
        blasfeo_dsyrk_dpotrf_ln(height, n, WHOLE(product), WHOLE(product), WHOLE(noises), WHOLE(joint));
        standardize(t, state, joint);
        blasfeo_dgemv_n(n, n, 1, WHOLE(transition), ALL(state), 0, ALL(next), ALL(next));
        blasfeo_dgemv_n(n, p, 1, &joint, p, 0, ALL(innovation), 1, ALL(next), ALL(next));
        now = 1 - now;
        blasfeo_dtrcp_l(n, &joint, p, p, WHOLE(factors[now]));
    }

    // The step never forms the update, so it is made here from the prediction that the step began with.
    double answer() {
        Matrix factor(n, n), gain(n, p), lost(n, n);
        Vector state(n), variances(n);
        blasfeo_dtrcp_l(n, WHOLE(factors[1 - now]), WHOLE(factor));
        blasfeo_dgemm_nt(n, p, n, 1, WHOLE(factor), WHOLE(product), 0, WHOLE(gain), WHOLE(gain));
        blasfeo_dtrsm_rltn(n, p, 1, WHOLE(joint), WHOLE(gain), WHOLE(gain));
        blasfeo_dgemv_n(n, p, 1, WHOLE(gain), ALL(innovation), 1, ALL(states[1 - now]), ALL(state));
        blasfeo_dsyrk_ln(n, p, 1, WHOLE(gain), WHOLE(gain), 0, WHOLE(lost), WHOLE(lost));
        blasfeo_ddiaex(n, 1, WHOLE(lost), ALL(variances));
        return factor.trace_of_square() - variances.sum() + state.sum();
    }
};

// What the two square-root steps share. The array is refilled from `constants` at each step.
struct SquareRoot : Terms {
    using Terms::Terms;
    int padded = (height + m + 3) / 4 * 4;
    Matrix factor{n, n}, constants{height, padded}, array{height, padded};
    Vector work{blasfeo_dgelqf_worksize(height, padded) / 8 + 512};

    double answer() { return factor.trace_of_square(); }
};

// The LQ factorization of the whole pre-array, zeros and all. From 20 states up, the dgelqf of BLASFEO 0.1.4.3 is
// wrong unless the array's width is a multiple of four. Columns of zeros mend that, at little cost.
template <bool Pad>
struct WholeLq : SquareRoot {
    using SquareRoot::SquareRoot;
    int width = Pad ? padded : height + m;

    void start() {
        blasfeo_ddiare(n, 1, WHOLE(factor));
        blasfeo_ddiare(p, 1, WHOLE(constants));
        blasfeo_dgecp(n, m, WHOLE(loading), &constants, p, height);
    }

    void step(int) {
        blasfeo_dgecp(height, width, WHOLE(constants), WHOLE(array));
        blasfeo_dtrmm_rlnn(height, n, 1, WHOLE(factor), WHOLE(stack), &array, 0, p);
        blasfeo_dgelqf(height, width, WHOLE(array), WHOLE(array), work.pa);
        blasfeo_dtrcp_l(n, &array, p, p, WHOLE(factor));
    }
};

// The factors of R and Q are put in a lower triangle beforehand, and the routine folds stack S into that.
struct TriangleLq : SquareRoot {
    using SquareRoot::SquareRoot;
    Matrix product{height, n};

    void start() {
        blasfeo_ddiare(n, 1, WHOLE(factor));
        blasfeo_ddiare(p, 1, WHOLE(constants));
        blasfeo_dgelqf_pd(n, m, WHOLE(loading), WHOLE(loading), work.pa);
        for (int j = 0; j < m; j++) blasfeo_dgecp(n - j, 1, &loading, j, j, &constants, p + j, p + j);
    }

    void step(int) {
        blasfeo_dgecp(height, height, WHOLE(constants), WHOLE(array));
        blasfeo_dtrmm_rlnn(height, n, 1, WHOLE(factor), WHOLE(stack), WHOLE(product));
        blasfeo_dgelqf_pd_la(height, n, WHOLE(array), WHOLE(product), work.pa);
        blasfeo_dtrcp_l(n, &array, p, p, WHOLE(factor));
    }
};

template <class Form>
void time_form(const std::string& kind, const char* peer, const Workload& data) {
    Form form(data);
    form.start();
    report(kind + data.size, peer, [&](int t) { form.step(t); }, [&] { return form.answer(); });
}

int main(int count, char** arguments) {
    for (int i = 2, n, m, p; i < count; i++) {
        if (std::sscanf(arguments[i], "%dx%dx%d", &n, &m, &p) != 3) throw std::invalid_argument(arguments[i]);
        Workload data(arguments[1], n, m, p);
        time_form<Covariance>("kalman-", "BLASFEO", data);
        time_form<FusedCholesky>("kalman-", "BLASFEO dsyrk_dpotrf", data);
        time_form<WholeLq<false>>("sqrt-", "dgelqf BLASFEO", data);
        if ((n + m + p) % 4) time_form<WholeLq<true>>("sqrt-", "dgelqf padded BLASFEO", data);
        time_form<TriangleLq>("sqrt-", "dgelqf_pd_la BLASFEO", data);
    }
}
