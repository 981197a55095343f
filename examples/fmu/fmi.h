/* Turns a model into the part of FMI 2.0 and 3.0 that tarex calls, for both interfaces. An FMU for
 * other tools must export all the standard's functions.
 *
 * The model keeps its variables in one array of VARIABLES numbers, by value reference: the time,
 * its STATES states, their derivatives, and the rest. It defines TOKEN, START and these:
 *
 *   const char *compute(double *v)                   the dependent variables; 0, or what is wrong
 *   void compute_slopes(const double *v, double *d)  their changes, from those of the others
 *   double indicator(const double *v)                with EVENTS: changes its sign at an event
 *   double handle_event(double *v)                   with EVENTS: gives the next event's time
 *
 * Only model exchange has events. */

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#ifndef EVENTS
#define EVENTS 0
static double indicator(const double *v) { return 1; }
static double handle_event(double *v) { return INFINITY; }
#endif

/* The longest Runge-Kutta step of a co-simulation, in seconds. */
#define SOLVER_STEP 5e-4

enum { OK, WARNING, DISCARD, ERROR, FATAL };
enum { NEW = 1, INITIALISING = 2, EVENT = 4, CONTINUOUS = 8, STEPPING = 16, ENDED = 32 };
enum { RUNNING = EVENT | CONTINUOUS | STEPPING, STARTING = NEW | INITIALISING };

typedef void Logger2(void *, const char *name, int, const char *category, const char *format, ...);
typedef void Logger3(void *, int status, const char *category, const char *message);
typedef struct { Logger2 *logger; void *allocate, *free, *step_finished, *environment; } Callbacks2;
typedef struct { int again, ends, nominals_changed, states_changed, has_next; double next; } Event2;
typedef const unsigned *References;
typedef const char *Text;

typedef struct {
    double v[VARIABLES];
    int mode;
    bool is_co_simulation;
    void *environment;
    Logger2 *logger2;
    Logger3 *logger3;
} Fmu;

static int fail(Fmu *fmu, Text why) {
    if (fmu->logger2)
        fmu->logger2(fmu->environment, "fmu", ERROR, "logStatusError", "%s (time %g, mode %d)", why,
                     fmu->v[0], fmu->mode);
    if (fmu->logger3) fmu->logger3(fmu->environment, ERROR, "logStatusError", why);
    fmu->mode = ENDED;
    return ERROR;
}

#define IN(modes) if (!(fmu->mode & (modes))) return fail(fmu, "this call is not allowed now")

static int update(Fmu *fmu) {
    Text why = compute(fmu->v);
    return why ? fail(fmu, why) : OK;
}

static int change_mode(Fmu *fmu, int from, int to) {
    IN(from);
    fmu->mode = to;
    return OK;
}

static Fmu *instantiate(Text token, Fmu fmu) {
    memcpy(fmu.v, START, sizeof START);
    fmu.mode = NEW;
    if (strcmp(token, TOKEN)) return fail(&fmu, "the description is of another model"), NULL;
    Fmu *kept = malloc(sizeof fmu);
    if (kept) *kept = fmu;
    return kept;
}

static int finish_initialising(Fmu *fmu) {
    int status = change_mode(fmu, INITIALISING, fmu->is_co_simulation ? STEPPING : EVENT);
    return status ? status : update(fmu);
}

/* The place of value `i`. A single reference may stand for an array: a run of variables. */
static size_t place(References references, size_t count, size_t i) {
    return count == 1 ? references[0] + i : references[i];
}

static int get(Fmu *fmu, References references, size_t count, double *values, size_t length) {
    IN(INITIALISING | RUNNING);
    if (update(fmu)) return ERROR;
    for (size_t i = 0; i < length; i++) {
        if (place(references, count, i) >= VARIABLES) return fail(fmu, "no such variable");
        values[i] = fmu->v[place(references, count, i)];
    }
    return OK;
}

static int set(Fmu *fmu, References references, size_t count, const double *values, size_t length) {
    IN(STARTING | RUNNING);
    for (size_t i = 0; i < length; i++) {
        size_t at = place(references, count, i);
        if (at >= VARIABLES) return fail(fmu, "no such variable");
        if (at <= STATES) IN(STARTING | CONTINUOUS);
        fmu->v[at] = values[i];
    }
    return OK;
}

static int slopes(Fmu *fmu, References unknowns, size_t unknown_count, References knowns,
                  size_t known_count, const double *direction, double *changes) {
    IN(INITIALISING | RUNNING);
    double d[VARIABLES] = {0};
    for (size_t i = 0; i < known_count; i++) d[knowns[i] % VARIABLES] = direction[i];
    compute_slopes(fmu->v, d);
    for (size_t i = 0; i < unknown_count; i++) changes[i] = d[unknowns[i] % VARIABLES];
    return OK;
}

static int do_step(Fmu *fmu, double time, double duration) {
    static const double NODES[] = {0, 0.5, 0.5, 1}, WEIGHTS[] = {1. / 6, 1. / 3, 1. / 3, 1. / 6};
    IN(STEPPING);
    if (fabs(time - fmu->v[0]) > 1e-6 * duration) return fail(fmu, "the step starts elsewhere");
    double *x = fmu->v + 1, *rate = x + STATES, steps = ceil(duration / SOLVER_STEP);
    for (double step = 0, h = duration / steps; step < steps; step++) {
        double before[STATES], change[STATES] = {0};
        memcpy(before, x, sizeof before);
        for (int stage = 0; stage < 4; stage++) {
            fmu->v[0] = time + (step + NODES[stage]) * h;
            for (int i = 0; i < STATES; i++) x[i] = before[i] + NODES[stage] * h * rate[i];
            if (update(fmu)) return ERROR;
            for (int i = 0; i < STATES; i++) change[i] += WEIGHTS[stage] * h * rate[i];
        }
        for (int i = 0; i < STATES; i++) x[i] = before[i] + change[i];
    }
    return OK;
}

static int set_time(Fmu *fmu, double time) {
    IN(EVENT | CONTINUOUS);
    fmu->v[0] = time;
    return OK;
}

static const unsigned FIRST_STATE[] = {1}, FIRST_DERIVATIVE[] = {1 + STATES};

/* The functions that differ only in their prefix. */
#define BOTH(name, parameters, ...) \
    int fmi2##name parameters { __VA_ARGS__; } \
    int fmi3##name parameters { __VA_ARGS__; }

BOTH(ExitInitializationMode, (Fmu *fmu), return finish_initialising(fmu))
BOTH(Terminate, (Fmu *fmu), return change_mode(fmu, RUNNING, ENDED))
BOTH(EnterEventMode, (Fmu *fmu), return change_mode(fmu, CONTINUOUS, EVENT))
BOTH(EnterContinuousTimeMode, (Fmu *fmu), return change_mode(fmu, EVENT, CONTINUOUS))
BOTH(SetTime, (Fmu *fmu, double time), return set_time(fmu, time))
BOTH(SetContinuousStates, (Fmu *fmu, const double *x, size_t n),
     IN(CONTINUOUS); return set(fmu, FIRST_STATE, 1, x, n))
BOTH(GetContinuousStates, (Fmu *fmu, double *x, size_t n), return get(fmu, FIRST_STATE, 1, x, n))
BOTH(GetEventIndicators, (Fmu *fmu, double *z, size_t n), if (n) *z = indicator(fmu->v); return OK)

/* FMI 2.0 */

Fmu *fmi2Instantiate(Text name, int type, Text token, Text resources, const Callbacks2 *callbacks,
                     int visible, int logging) {
    return instantiate(token, (Fmu){.is_co_simulation = type, .logger2 = callbacks->logger,
                                    .environment = callbacks->environment});
}
void fmi2FreeInstance(Fmu *fmu) { free(fmu); }
int fmi2SetupExperiment(Fmu *fmu, int has_tolerance, double tolerance, double start, int has_stop,
                        double stop) {
    fmu->v[0] = start;
    return change_mode(fmu, NEW, NEW);
}
int fmi2EnterInitializationMode(Fmu *fmu) { return change_mode(fmu, NEW, INITIALISING); }
int fmi2GetReal(Fmu *fmu, References at, size_t n, double *v) { return get(fmu, at, n, v, n); }
int fmi2SetReal(Fmu *fmu, References at, size_t n, const double *v) {
    return set(fmu, at, n, v, n);
}
int fmi2GetDirectionalDerivative(Fmu *fmu, References unknowns, size_t m, References knowns,
                                 size_t n, const double *direction, double *changes) {
    return slopes(fmu, unknowns, m, knowns, n, direction, changes);
}
int fmi2GetDerivatives(Fmu *fmu, double *rates, size_t n) {
    return get(fmu, FIRST_DERIVATIVE, 1, rates, n);
}
int fmi2NewDiscreteStates(Fmu *fmu, Event2 *event) {
    IN(EVENT);
    double next = handle_event(fmu->v);
    *event = (Event2){.states_changed = EVENTS, .has_next = isfinite(next), .next = next};
    return OK;
}
int fmi2CompletedIntegratorStep(Fmu *fmu, int is_final, int *has_event, int *ends) {
    *has_event = *ends = false;
    return change_mode(fmu, CONTINUOUS, CONTINUOUS);
}
int fmi2DoStep(Fmu *fmu, double time, double duration, int is_final) {
    return do_step(fmu, time, duration);
}

/* FMI 3.0 */

Fmu *fmi3InstantiateModelExchange(Text name, Text token, Text resources, bool visible, bool logging,
                                  void *environment, Logger3 *logger) {
    return instantiate(token, (Fmu){.environment = environment, .logger3 = logging ? logger : 0});
}
Fmu *fmi3InstantiateCoSimulation(Text name, Text token, Text resources, bool visible, bool logging,
                                 bool event_mode, bool early_return, References intermediates,
                                 size_t count, void *environment, Logger3 *logger, void *updater) {
    return instantiate(token, (Fmu){.is_co_simulation = true, .environment = environment,
                                    .logger3 = logging ? logger : 0});
}
void fmi3FreeInstance(Fmu *fmu) { free(fmu); }
int fmi3EnterInitializationMode(Fmu *fmu, bool has_tolerance, double tolerance, double start,
                                bool has_stop, double stop) {
    fmu->v[0] = start;
    return change_mode(fmu, NEW, INITIALISING);
}
int fmi3GetFloat64(Fmu *fmu, References at, size_t n, double *v, size_t length) {
    return get(fmu, at, n, v, length);
}
int fmi3SetFloat64(Fmu *fmu, References at, size_t n, const double *v, size_t length) {
    return set(fmu, at, n, v, length);
}
int fmi3GetDirectionalDerivative(Fmu *fmu, References unknowns, size_t m, References knowns,
                                 size_t n, const double *direction, size_t direction_length,
                                 double *changes, size_t changes_length) {
    if (direction_length != n || changes_length != m) return fail(fmu, "arrays have no slopes");
    return slopes(fmu, unknowns, m, knowns, n, direction, changes);
}
int fmi3GetContinuousStateDerivatives(Fmu *fmu, double *rates, size_t n) {
    return get(fmu, FIRST_DERIVATIVE, 1, rates, n);
}
int fmi3GetNumberOfEventIndicators(Fmu *fmu, size_t *count) {
    *count = EVENTS;
    return OK;
}
int fmi3UpdateDiscreteStates(Fmu *fmu, bool *again, bool *ends, bool *nominals_changed,
                             bool *states_changed, bool *has_next, double *next) {
    IN(EVENT);
    *again = *ends = *nominals_changed = false;
    *states_changed = EVENTS;
    *next = handle_event(fmu->v);
    *has_next = isfinite(*next);
    return OK;
}
int fmi3CompletedIntegratorStep(Fmu *fmu, bool is_final, bool *has_event, bool *ends) {
    *has_event = *ends = false;
    return change_mode(fmu, CONTINUOUS, CONTINUOUS);
}
int fmi3DoStep(Fmu *fmu, double time, double duration, bool is_final, bool *has_event, bool *ends,
               bool *is_early, double *reached) {
    *has_event = *ends = *is_early = false;
    *reached = time + duration;
    return do_step(fmu, time, duration);
}
