/* What Python needs to run the exported code, and to record the evidence for each input. */
#include "controller.c"

#include <stddef.h>

size_t bridge_size(void) { return sizeof(certify_controller); }
size_t bridge_lasting_size(void) { return offsetof(certify_controller, source); }

/* `found` gets the source, every input, and for the guard the place and the matched shares. */
int bridge_step(certify_controller *c, const double *measurement, int by, const double *wanted,
                double *found) {
    double input[CERTIFY_SIZE_CHOICES];
    const double *wish = by == BY_LAW ? NULL : wanted;
    const int status = by == BY_MPC ? certify_step(c, measurement, input)
                                    : certify_filter(c, measurement, wish, input);
    *found++ = c->source;
    for (int i = 0; i < CHOICES; i++) {
        *found++ = c->now.input[i];
    }
#if CERTIFY_HAS_MPC
    for (int j = 0; j < GENERATORS && c->source == CERTIFY_FROM_GUARD; j++) {
        *found++ = c->place[j];
    }
    for (int j = 0; j < MATCHED && c->source == CERTIFY_FROM_GUARD; j++) {
        *found++ = matched_share(c, j);
    }
#endif
    return status;
}
