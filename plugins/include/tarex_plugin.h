/* The plugin interface of tarex, ABI version 1.
 *
 * A plugin is a dynamic library that exports tarex_plugin().
 *
 * Linking    Every function that it uses must be found when it is loaded. Make its own functions
 *            static: a public one named like one of the C library is replaced by that.
 * Memory     No ownership crosses the boundary. The host owns every buffer that it passes, and none
 *            may be kept after the call. The plugin owns its objects, and frees them in destroy.
 *            The tables and their strings must live as long as the library, which stays loaded.
 * Matrices   Doubles in row-major order. A complex matrix has the real and the imaginary part of
 *            each entry side by side.
 * Errors     Return a status other than TAREX_OK, with a UTF-8 sentence in the message. No
 *            exception, panic or longjmp may leave a call.
 * Threads    Calls on one object never overlap, but may come from any thread. Different objects
 *            are created and used at the same time, so guard anything that they share.
 */
#ifndef TAREX_PLUGIN_H
#define TAREX_PLUGIN_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define TAREX_ABI_VERSION 1
#define TAREX_MAX_STATES 32
#define TAREX_MAX_INPUTS 16
#define TAREX_MESSAGE_SIZE 1024

/* Statuses */
#define TAREX_OK 0
#define TAREX_BAD_PARAMS 1
#define TAREX_FAILED 2
#define TAREX_PANICKED 3
#define TAREX_UNSUPPORTED 4
#define TAREX_PRIOR_TOO_WIDE 5
#define TAREX_NOT_EXCITED 6

/* Kinds of claim */
#define TAREX_CLAIM_NONE 0
#define TAREX_CLAIM_PROVED 1
#define TAREX_CLAIM_PROBABILISTIC 2

typedef struct {
    char text[TAREX_MESSAGE_SIZE]; /* zeroed by the host */
} TarexMessage;

/* The part that plants and estimators share. */
typedef struct {
    const char *name;        /* what a config's `name` selects */
    const char *description; /* one line, or NULL */
    /* params is the config's `params` as compact JSON. */
    int32_t (*create)(const char *params, void **object, TarexMessage *message);
    void (*destroy)(void *object);
} TarexClass;

/* Filled in by describe. */
typedef struct {
    size_t states;
    size_t inputs;
    int32_t continuous; /* 1: evaluate gives the derivative. 0: it gives the next state. */
    double step_bound;  /* a bound on the nonlinearity's effect over one step; negative if none */
    /* The linear part [A B]: the first states * (states + inputs) entries. */
    double linear_part[TAREX_MAX_STATES * (TAREX_MAX_STATES + TAREX_MAX_INPUTS)];
} TarexPlantDescription;

typedef struct {
    TarexClass base;
    int32_t (*describe)(void *object, double sample_time, TarexPlantDescription *out,
                        TarexMessage *message);
    int32_t (*evaluate)(void *object, const double *state, size_t states, const double *input,
                        size_t inputs, double sample_time, double *out, TarexMessage *message);
} TarexPlant;

/* The plants [A B] with ||([A B] - centre) weight^(1/2)||_F <= 1. With n = states + inputs: */
typedef struct {
    size_t states;
    size_t inputs;
    const double *centre; /* states x n */
    const double *weight; /* n x n */
    uint64_t seed;
} TarexPrior;

typedef struct {
    size_t steps;
    double disturbance_energy;
    int32_t offset;       /* 1: only the regressors' variation about their means counts */
    const double *goal;   /* n x n */
    const double *signal; /* inputs x steps */
} TarexExperiment;

/* What an answer is worth. The last three fields matter only for a probabilistic claim. */
typedef struct {
    int32_t kind;
    double delta;
    double beta;
    uint64_t samples;
} TarexClaim;

/* Either function may be NULL, or return TAREX_UNSUPPORTED. */
typedef struct {
    TarexClass base;
    /* For each frequency, writes two complex states x states matrices to out: a bound on
     * (V - Vc)(V - Vc)^H, then one on Y Y^H. Sets *written to the number of doubles. */
    int32_t (*transfer_bounds)(void *object, const TarexPrior *prior, const double *frequencies,
                               size_t count, double *out, size_t *written, TarexClaim *claim,
                               TarexMessage *message);
    /* Writes the factor by which the signal must be scaled to guarantee the goal. */
    int32_t (*required_gain)(void *object, const TarexPrior *prior,
                             const TarexExperiment *experiment, double *gain, TarexClaim *claim,
                             TarexMessage *message);
} TarexEstimator;

typedef struct {
    uint32_t abi_version; /* TAREX_ABI_VERSION; first in every version of this table */
    const TarexPlant *plants;
    size_t plant_count;
    const TarexEstimator *estimators;
    size_t estimator_count;
} TarexPlugin;

#ifdef _WIN32
__declspec(dllexport)
#else
__attribute__((visibility("default")))
#endif
const TarexPlugin *tarex_plugin(void);

#ifdef __cplusplus
}
#endif

#endif
