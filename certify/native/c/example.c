/* Reads one measurement after another, as numbers, and prints each status and input on a line. */
#include <stdio.h>

#include "controller.h"

static certify_controller controller;

static int read_sensors(double *measurement) {
    for (int i = 0; i < CERTIFY_MEASUREMENTS; i++) {
        if (scanf("%lf", &measurement[i]) != 1) {
            return 0;
        }
    }
    return 1;
}

static void apply_inputs(int status, const double *input) {
    printf("%d", status);
    for (int i = 0; i < CERTIFY_INPUTS; i++) {
        printf(" %.17g", input[i]);
    }
    printf("\n");
    fflush(stdout);
}

int main(void) {
    double measurement[CERTIFY_MEASUREMENTS + 1], input[CERTIFY_INPUTS + 1]; /* never of size 0 */
    int status = CERTIFY_CERTIFIED, left = CERTIFY_STEPS;
    certify_init(&controller);
    for (; left > 0 && read_sensors(measurement); left -= !CERTIFY_HOLDS) {
        status = certify_step(&controller, measurement, input);
        apply_inputs(status, input); /* after a fault, bring the plant to a safe stop instead */
    }
    if (left == 0 && read_sensors(measurement)) {
        status = certify_finish(&controller, measurement);
    }
    fprintf(stderr, "%s\n", certify_status_text(status));
    return status != CERTIFY_CERTIFIED;
}
