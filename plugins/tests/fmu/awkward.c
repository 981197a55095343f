/* A unit mass on a linear spring, with the habits of real FMUs. Its parameters switch them on. */

#include <math.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>

/* Up to GRAVITY, as in the example, whose descriptions the tests extend. */
enum {
    TIME, POSITION, VELOCITY, DER_POSITION, DER_VELOCITY, FORCE, SPRING_FORCE,
    MASS, STIFFNESS, DAMPING, HARDENING, GRAVITY,
    WALL, PUSH_TIME, PUSH, BREAK_TIME, NAN_TIME, DEAD_ZONE, HOLD_TIME, HELD, TICKS, VARIABLES
};
#define STATES 2
#define TOKEN "hanging-mass-1"
#define EVENTS 1

static const double START[VARIABLES] = {
    [MASS] = 1, [STIFFNESS] = 40, [WALL] = 1e9, [PUSH_TIME] = 1e9, [BREAK_TIME] = 1e9,
    [NAN_TIME] = 1e9,
};

static const char *compute(double *v) {
    if (v[TIME] > v[BREAK_TIME]) return "the spring broke";
    double force = v[HOLD_TIME] ? v[HELD] : fabs(v[FORCE]) < v[DEAD_ZONE] ? 0 : v[FORCE];
    v[SPRING_FORCE] = v[STIFFNESS] * v[POSITION];
    v[DER_POSITION] = v[TIME] > v[NAN_TIME] ? NAN : v[VELOCITY];
    v[DER_VELOCITY] = v[GRAVITY] + v[PUSH] + force - v[SPRING_FORCE] - v[DAMPING] * v[VELOCITY];
    return 0;
}

static void compute_slopes(const double *v, double *d) {}

static double indicator(const double *v) { return v[WALL] - v[POSITION]; }

/* An elastic wall, a force that sets in at one time, and an input that is sampled late. */
static double handle_event(double *v) {
    if (v[POSITION] >= v[WALL] && v[VELOCITY] > 0) v[VELOCITY] *= -1;
    if (v[TIME] >= v[PUSH_TIME]) v[PUSH] = 1;
    if (!v[HOLD_TIME]) return v[PUSH] ? INFINITY : v[PUSH_TIME];
    if (v[TIME] >= (v[TICKS] + 0.5) * v[HOLD_TIME]) v[HELD] = v[FORCE], v[TICKS]++;
    return (v[TICKS] + 0.5) * v[HOLD_TIME];
}

#define fmi2Instantiate plain_instantiate
#define fmi2FreeInstance plain_free
#include "fmi.h"
#undef fmi2Instantiate
#undef fmi2FreeInstance

/* In FMI 2, it allows one instance, and reads its stiffness from a resource if there is one. */
static atomic_int instances;

Fmu *fmi2Instantiate(Text name, int type, Text token, Text resources, const Callbacks2 *callbacks,
                     int visible, int logging) {
    if (instances++) return NULL;
    Fmu *fmu = plain_instantiate(name, type, token, resources, callbacks, visible, logging);
    char path[1000];
    snprintf(path, sizeof path, "%s/data/stiffness.txt", resources + strlen("file://"));
    FILE *file = fopen(path, "r");
    if (file && fscanf(file, "%lf", &fmu->v[STIFFNESS]) != 1) fail(fmu, "no stiffness");
    if (file) fclose(file);
    return fmu;
}

void fmi2FreeInstance(Fmu *fmu) {
    plain_free(fmu);
    instances--;
}

/* Parameters of other types multiply the stiffness. */
static int stiffen(Fmu *fmu, double factor) {
    IN(NEW);
    fmu->v[STIFFNESS] *= factor;
    return OK;
}
int fmi2SetInteger(Fmu *fmu, References at, size_t n, const int *v) { return stiffen(fmu, *v); }
int fmi2SetBoolean(Fmu *fmu, References at, size_t n, const int *v) { return stiffen(fmu, 1 + *v); }
int fmi2SetString(Fmu *fmu, References at, size_t n, const Text *v) {
    if (strcmp(*v, "fatal")) return stiffen(fmu, strlen(*v));
    Text format = "#r8# is 5%% %s: %ld, %u, %.3f, %c, %e, 7% short";
    fmu->logger2(fmu->environment, "fmu", FATAL, "", format,
                 "off", -5000000000L, 7u, 0.25, 'x', 1.5);
    return FATAL;
}
int fmi3SetInt8(Fmu *fmu, References at, size_t n, const int8_t *v, size_t length) {
    return stiffen(fmu, *v);
}
int fmi3SetBoolean(Fmu *fmu, References at, size_t n, const bool *v, size_t length) {
    return stiffen(fmu, 1 + *v);
}
int fmi3SetString(Fmu *fmu, References at, size_t n, const Text *v, size_t length) {
    return stiffen(fmu, strlen(*v));
}

/* A structural parameter. */
enum { CONFIGURING = 64 };
int fmi3EnterConfigurationMode(Fmu *fmu) { return change_mode(fmu, NEW, CONFIGURING); }
int fmi3ExitConfigurationMode(Fmu *fmu) { return change_mode(fmu, CONFIGURING, NEW); }
int fmi3SetUInt64(Fmu *fmu, References at, size_t n, const uint64_t *v, size_t length) {
    return change_mode(fmu, CONFIGURING, CONFIGURING);
}
