/* Hosts that watch what the library does to their process. The argument names one, and it prints what it saw.
 * They are in C because Python sets its own signals, and because each needs a process that has made no call yet.
 */
#define _GNU_SOURCE
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "riccati.h"

static sem_t ready, finish;
static riccati_arma_filter *inherited;

static riccati_status call(void)
{
    riccati_fls_filter *filter;
    riccati_status status = riccati_fls_filter_create(60, 1, NULL, &filter);
    return status ? status : riccati_destroy(filter);
}

/* Drops enough memory that the collector runs. */
static riccati_status churn(void)
{
    riccati_status status = RICCATI_SUCCESS;
    for (int i = 0; i < 5000 && !status; i++)
        status = call();
    return status;
}

static pthread_t start(void *(*run)(void *))
{
    pthread_t thread;
    if (pthread_create(&thread, NULL, run, NULL))
        abort();
    return thread;
}

static void *nothing(void *unused) { return unused; }
static void *one_call(void *unused) { return call() ? abort(), unused : unused; }
static void *call_and_wait(void *unused) { return one_call(unused), sem_post(&ready), sem_wait(&finish), unused; }

static void *call_until_told(void *unused)
{
    for (one_call(unused), sem_post(&ready); sem_trywait(&finish);)
        one_call(unused);
    return unused;
}

/* Prints what a child gets: an inherited filter's forecast after new threads and collections, or the refusal. */
static void *fork_child(void *unused)
{
    fflush(stdout);
    pid_t child = fork();
    if (child == 0) {
        alarm(60);
        pthread_t first = start(nothing), second = start(nothing);
        pthread_join(first, NULL);
        pthread_join(second, NULL);
        double forecast = -1;
        riccati_status status = churn();
        riccati_status later = inherited ? riccati_arma_filter_forecast(inherited, 1, &forecast, NULL) : status;
        printf("%d %d %g %s\n", status, later, forecast, riccati_last_error());
        exit(riccati_abi_version() != RICCATI_ABI_VERSION || riccati_vector_bits() < 128);
    }
    int outcome;
    waitpid(child, &outcome, 0);
    if (outcome)
        printf("died %d\n", outcome);
    return unused;
}

/* AR(1) at 0.5 after a 3, which forecasts 1.5. */
static void *make_filter(void *unused)
{
    riccati_arma_filter_create(&(riccati_arima_order){.ar = 1}, &(double){0.5}, 1, 0, NULL, &inherited);
    riccati_arma_filter_update(inherited, &(double){3}, 1, NULL);
    return unused;
}

static void *make_filter_and_fork(void *unused) { return make_filter(unused), fork_child(unused); }

static void *fork_often(void *unused)
{
    sem_wait(&ready);
    for (int i = 0; i < 10; i++)
        fork_child(unused);
    sem_post(&finish);
    return unused;
}

static void own_handler(int number)
{
    if (write(STDOUT_FILENO, "handled\n", 8) != 8 || number == SIGSEGV)
        _exit(0);
}

static void print_changed_signals(void)
{
    struct sigaction before[NSIG] = {0}, after = {0};
    for (int number = 1; number < NSIG; number++)
        sigaction(number, NULL, &before[number]);
    churn();
    for (int number = 1; number < NSIG; number++) {
        if (sigaction(number, NULL, &after) == 0 && after.sa_handler != before[number].sa_handler)
            printf("%d\n", number);
    }
}

static void print_status(void)
{
    FILE *status = fopen("/proc/self/status", "r");
    for (char line[256]; fgets(line, sizeof line, status);)
        fputs(line, stdout);
    fclose(status);
}

int main(int count, char **arguments)
{
    sem_init(&ready, 0, 0);
    sem_init(&finish, 0, 0);
#define HOST(name) if (count == 2 && strcmp(arguments[1], name) == 0)
    HOST("signals") print_changed_signals();
    HOST("own-sigpipe") signal(SIGPIPE, own_handler), call(), raise(SIGPIPE);
    HOST("own-sigrtmin") signal(SIGRTMIN, own_handler), call(), raise(SIGRTMIN);
    HOST("own-sigsegv") signal(SIGSEGV, own_handler), call(), raise(SIGSEGV);
    HOST("version-only") riccati_abi_version(), print_status();
    HOST("footprint") churn(), print_status();
    HOST("fork-before-any-call") fork_child(NULL);
    HOST("fork-at-once") make_filter_and_fork(NULL);
    HOST("fork-after-collections") churn(), make_filter_and_fork(NULL);
    HOST("fork-after-a-caller-ended") pthread_join(start(make_filter), NULL), fork_child(NULL);
    HOST("fork-from-a-thread") call(), pthread_join(start(make_filter_and_fork), NULL);
    HOST("fork-beside-an-idle-caller") make_filter(NULL), start(call_and_wait), sem_wait(&ready), fork_child(NULL);
    HOST("fork-beside-a-busy-caller") {
        make_filter(NULL);
        pthread_t caller = start(call_until_told);
        fork_often(NULL);
        pthread_join(caller, NULL);
    }
    HOST("fork-beside-a-busy-main-thread") {
        make_filter(NULL);
        pthread_t forker = start(fork_often);
        call_until_told(NULL);
        pthread_join(forker, NULL);
    }
    return call();
}
