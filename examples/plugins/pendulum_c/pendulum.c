/* A hanging pendulum driven by a torque, as a plugin in plain C. The state is (angle, speed).
 *
 *     cc -shared -fPIC -I ../../../plugins/include pendulum.c -o libpendulum.so -lm
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tarex_plugin.h"

typedef struct {
    double stiffness; /* gravity over length */
    double damping;
} Pendulum;

/* Enough JSON for a flat object of numbers. NaN if the key is missing or holds no number. */
static double number(const char *json, const char *quoted_key) {
    const char *key = strstr(json, quoted_key);
    if (!key) return NAN;
    const char *start = key + strlen(quoted_key) + 1;
    char *end;
    double value = strtod(start, &end);
    return end == start ? NAN : value;
}

static int32_t create(const char *params, void **object, TarexMessage *message) {
    double length = number(params, "\"length\"");
    double damping = number(params, "\"damping\"");
    int has_two_keys = strchr(params, ',') == strrchr(params, ',');
    if (!(length > 0 && damping >= 0 && has_two_keys)) {
        snprintf(message->text, sizeof message->text,
                 "give only `length` above zero and `damping` of zero or more");
        return TAREX_BAD_PARAMS;
    }
    Pendulum *pendulum = malloc(sizeof *pendulum);
    if (!pendulum) return TAREX_FAILED;
    *pendulum = (Pendulum){9.81 / length, damping};
    *object = pendulum;
    return TAREX_OK;
}

static int32_t describe(void *object, double sample_time, TarexPlantDescription *out,
                        TarexMessage *message) {
    const Pendulum *pendulum = object;
    const double linear_part[] = {0, 1, 0, -pendulum->stiffness, -pendulum->damping, 1};
    (void)sample_time, (void)message;
    out->states = 2;
    out->inputs = 1;
    out->continuous = 1;
    out->step_bound = -1; /* sin(angle) - angle has no bound */
    memcpy(out->linear_part, linear_part, sizeof linear_part);
    return TAREX_OK;
}

static int32_t evaluate(void *object, const double *state, size_t states, const double *input,
                        size_t inputs, double sample_time, double *rate, TarexMessage *message) {
    const Pendulum *pendulum = object;
    (void)states, (void)inputs, (void)sample_time, (void)message;
    rate[0] = state[1];
    rate[1] = input[0] - pendulum->stiffness * sin(state[0]) - pendulum->damping * state[1];
    return TAREX_OK;
}

const TarexPlugin *tarex_plugin(void) {
    static const TarexPlant plant = {
        {"pendulum", "Hanging pendulum, continuous", create, free}, describe, evaluate};
    static const TarexPlugin plugin = {TAREX_ABI_VERSION, &plant, 1, NULL, 0};
    return &plugin;
}
