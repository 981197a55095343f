/* A mass that hangs on a hardening spring, as an FMU. Build it with: sh examples/fmu/build.sh
 *
 *   mass * velocity' = force + mass * gravity - spring_force - damping * velocity
 *   spring_force     = stiffness * position + hardening * position^3
 *
 * The position counts downwards from the slack spring, so the mass does not start at rest. */

/* The value references of fmi2.xml and fmi3.xml. */
enum {
    TIME, POSITION, VELOCITY, DER_POSITION, DER_VELOCITY, FORCE, SPRING_FORCE,
    MASS, STIFFNESS, DAMPING, HARDENING, GRAVITY, VARIABLES
};
#define STATES 2
#define TOKEN "hanging-mass-1"

static const double START[VARIABLES] = {
    [MASS] = 1, [STIFFNESS] = 40, [DAMPING] = 0.8, [HARDENING] = 20, [GRAVITY] = 9.81,
};

static const char *compute(double *v) {
    if (!(v[MASS] > 0)) return "the mass must be above zero";
    double x = v[POSITION];
    v[SPRING_FORCE] = v[STIFFNESS] * x + v[HARDENING] * x * x * x;
    v[DER_POSITION] = v[VELOCITY];
    v[DER_VELOCITY] =
        v[GRAVITY] + (v[FORCE] - v[SPRING_FORCE] - v[DAMPING] * v[VELOCITY]) / v[MASS];
    return 0;
}

static void compute_slopes(const double *v, double *d) {
    double x = v[POSITION];
    d[SPRING_FORCE] = (v[STIFFNESS] + 3 * v[HARDENING] * x * x) * d[POSITION];
    d[DER_POSITION] = d[VELOCITY];
    d[DER_VELOCITY] = (d[FORCE] - d[SPRING_FORCE] - v[DAMPING] * d[VELOCITY]) / v[MASS];
}

#include "fmi.h"
