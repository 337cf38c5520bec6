/* Stands between the host and the .NET runtime, for what managed code is too late to decide.
 *
 * Host.targets renames each export of the C# files from riccati_x to managed_riccati_x, and writes gates.h, which has
 * a GATE for each function of riccati.h that returns a status. So a new function needs nothing here.
 *
 * The runtime keeps a list of the threads that have entered it, linked through their thread-local storage, and each
 * collection walks that list. A forked child inherits the list without the threads, which does harm in two ways:
 * - A thread that was inside the runtime never comes out, and the collector aborts or waits for ever.
 * - glibc hands a lost thread's stack and storage to the child's next new thread, and the collector then crashes.
 *   This spares only the main thread, and any whose stack glibc did not allocate.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "../riccati.h"

int32_t managed_riccati_vector_bits(void);

/* Held while the runtime starts, while a thread joins or ends, and across a fork. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_key_t ending;
static int32_t vector_bits;            /* zero until the runtime has started */
static atomic_int other_threads;       /* on the runtime's list, besides the main thread and the finalizer */
static atomic_uint main_crossings;     /* odd while the main thread is inside */
static bool refused;                   /* in a child that cannot be served, and in its children */
static _Thread_local enum { STRANGER, MAIN, OTHER } role;

/* ---- The runtime's calls to the C library, which the linker sends here. ---- */

sighandler_t __real_signal(int number, sighandler_t handler);
int __real_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument);

/* The runtime would ignore SIGPIPE for the sake of sockets, which this library never opens. */
sighandler_t __wrap_signal(int number, sighandler_t handler)
{
    return number == SIGPIPE ? SIG_DFL : __real_signal(number, handler);
}

static void *(*finalizer_loop)(void *);
static atomic_int finalizer_id; /* -1 until it runs, and 0 in a process that lacks it */

static void *run_finalizer(void *argument)
{
    finalizer_id = gettid();
    return finalizer_loop(argument);
}

/* The runtime's first thread is its finalizer. On a stack of our own, it leaves a child nothing to reuse. */
int __wrap_pthread_create(pthread_t *thread, pthread_attr_t *attributes, void *(*run)(void *), void *argument)
{
    if (finalizer_loop) {
        other_threads++;
        return __real_pthread_create(thread, attributes, run, argument);
    }

    size_t size, guard = (size_t)getpagesize();
    pthread_attr_getstacksize(attributes, &size);
    char *stack = mmap(NULL, guard + size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (stack == MAP_FAILED || mprotect(stack + guard, size, PROT_READ | PROT_WRITE) != 0)
        return EAGAIN;
    pthread_attr_setstack(attributes, stack + guard, size);
    finalizer_loop = run;
    finalizer_id = -1;
    return __real_pthread_create(thread, attributes, run_finalizer, argument);
}

/* ---- Forks. ---- */

static unsigned crossings_before_fork;
static bool quiet_before_fork;

/* Without /proc there is no telling, and the finalizer is nearly always asleep. */
static bool finalizer_sleeps(void)
{
    int id = finalizer_id;
    if (id <= 0)
        return id == 0;
    char text[128];
    snprintf(text, sizeof text, "/proc/self/task/%d/stat", id);
    int file = open(text, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return true;
    ssize_t length = read(file, text, sizeof text - 1);
    close(file);
    text[length < 0 ? 0 : length] = 0;
    return strstr(text, ") S ") != NULL;
}

/* Only a collection wakes the finalizer, and only a caller collects. So once it sleeps, it sleeps through the fork. */
static void before_fork(void)
{
    pthread_mutex_lock(&lock);
    crossings_before_fork = main_crossings;
    quiet_before_fork = other_threads == (role == OTHER) && crossings_before_fork % 2 == 0;
    for (int waits = 0; quiet_before_fork && !finalizer_sleeps(); waits++) {
        quiet_before_fork = main_crossings == crossings_before_fork && waits < 10000;
        usleep(100);
    }
}

static void in_parent(void)
{
    pthread_mutex_unlock(&lock);
}

static void in_child(void)
{
    refused |= !quiet_before_fork || main_crossings != crossings_before_fork;
    finalizer_id = 0;
    pthread_mutex_unlock(&lock);
}

/* The runtime drops an ending thread in the first round of these destructors, so this one waits for the second. */
static void thread_ends(void *round)
{
    if (round == &ending) {
        pthread_setspecific(ending, &lock);
        return;
    }
    pthread_mutex_lock(&lock);
    other_threads--;
    pthread_mutex_unlock(&lock);
}

__attribute__((constructor)) static void on_load(void)
{
    pthread_key_create(&ending, thread_ends);
    pthread_atfork(before_fork, in_parent, in_child);
}

/* ---- The exports. ---- */

static void join(void)
{
    pthread_mutex_lock(&lock);
    role = gettid() == getpid() ? MAIN : OTHER;
    if (role == OTHER) {
        other_threads++;
        pthread_setspecific(ending, &ending);
    }

    /* The first call of any export starts the runtime. */
    if (vector_bits == 0)
        vector_bits = managed_riccati_vector_bits();
    pthread_mutex_unlock(&lock);
}

/* Only the main thread writes the count, so a call pays for no locked instruction. */
static inline void cross(bool is_main)
{
    if (is_main) {
        unsigned count = atomic_load_explicit(&main_crossings, memory_order_relaxed);
        atomic_store_explicit(&main_crossings, count + 1, memory_order_release);
    }
}

#define GATE(type, refusal, name, parameters, arguments) \
    type managed_##name parameters;                      \
    type name parameters                                 \
    {                                                    \
        if (refused)                                     \
            return refusal;                              \
        if (role == STRANGER)                            \
            join();                                      \
        bool is_main = role == MAIN;                     \
        cross(is_main);                                  \
        type outcome = managed_##name arguments;         \
        cross(is_main);                                  \
        return outcome;                                  \
    }

#include "gates.h"

GATE(int32_t, vector_bits, riccati_vector_bits, (void), ())
GATE(const char *,
     "This process was forked while another thread was using the library, so it cannot be served. "
     "Fork before the first call, or start a new program with exec or spawn.",
     riccati_last_error, (void), ())

/* It does not start the runtime, so a host can check the version and still fork freely. */
int32_t riccati_abi_version(void)
{
    return RICCATI_ABI_VERSION;
}
