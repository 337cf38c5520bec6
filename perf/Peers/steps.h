// The data and the timing of the C++ peers, which each take one filter step a call.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <fstream>
#include <regex>
#include <stdexcept>
#include <string>
#include <vector>

using Numbers = std::vector<double>;
constexpr int Observations = 64;

// The matrices are column-major, and the observations follow one another.
struct Workload {
    int states, noises, outputs;
    std::string size;
    Numbers transition, loading, observation, values;

    Workload(const std::string& folder, int states, int noises, int outputs)
        : states(states), noises(noises), outputs(outputs),
          size(std::to_string(states) + 'x' + std::to_string(noises) + 'x' + std::to_string(outputs)) {
        std::ifstream file;
        file.exceptions(std::ios::failbit);
        file.open(folder + '/' + size + ".txt");
        transition = read(file, states, states);
        loading = read(file, states, noises);
        observation = read(file, outputs, states);
        values = read(file, Observations * outputs, 1);
    }

    static Numbers read(std::istream& file, int rows, int columns) {
        Numbers matrix(rows * columns);
        for (int k = 0; k < rows * columns; k++) file >> matrix[k / columns + k % columns * rows];
        return matrix;
    }
};

inline double cpu_seconds() {
    timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

// The answer is the one after ten steps. The time is the least over 0.15 s of batches of 2 ms or more.
template <class Step, class Answer>
void report(const std::string& workload, const std::string& peer, Step step, Answer answer) {
    const char* wanted = std::getenv("PEER_ROWS");
    if (wanted && !std::regex_search(workload, std::regex(wanted))) return;
    unsigned long taken = 0;
    auto seconds = [&](unsigned long steps) {
        double start = cpu_seconds();
        for (unsigned long end = taken + steps; taken < end; taken++) {
            step(taken % Observations);
            asm volatile("" ::: "memory");  // Keeps the compiler from merging steps.
        }
        return cpu_seconds() - start;
    };

    seconds(10);
    double early_answer = answer();
    unsigned long steps = 1;
    while (seconds(steps) < 0.002) steps *= 2;
    double least = INFINITY;
    for (double start = cpu_seconds(); cpu_seconds() - start < 0.15;) least = std::min(least, seconds(steps));
    if (!(std::abs(answer()) < 1e6)) early_answer = NAN;  // A filter that diverged while it was timed does not count.
    std::printf("%s\t%s\t%.6g\t%.12g\n", workload.c_str(), peer.c_str(), 1e6 * least / steps, early_answer);
}
