/* Feeds every odd number to every entry point, at every step. It returns 0 if each input is usable,
 * and no lost or absurd measurement is certified. The sanitizers watch the rest. */
#define main self_test
#include "self_test.c"
#undef main

static const double odd[] = {NAN, INFINITY, -INFINITY, DBL_MAX, -9e299, 1e150, -1e15, 5e-324, 0};
#define ABSURD 7 /* the first so many */

static int is_usable_input(const double *input) {
    int holds = 1;
    for (int i = 0; i < CERTIFY_INPUTS; i++) {
        holds &= input_limits[i].lo <= input[i] && input[i] <= input_limits[i].hi;
        holds &= is_usable(input[i]);
    }
    return holds;
}

static int survives(int when, int which, int is_wish) {
    double state[STATES], measurement[CERTIFY_SIZE_MEASUREMENTS];
    double input[CERTIFY_SIZE_CHOICES], wanted[CERTIFY_SIZE_CHOICES];
    int holds = 1;
    certify_init(&controller);
    plant.now.step = 0;
    for (int i = 0; i < STATES; i++) {
        state[i] = known_states[0][i];
    }
    for (int i = 0; i < CERTIFY_SIZE_CHOICES; i++) {
        wanted[i] = odd[which];
    }
    for (int k = 0; k < CERTIFY_STEPS + 3; k++) {
        const int is_hit = k >= when && !is_wish, is_over = k >= CERTIFY_STEPS && !CERTIFY_HOLDS;
        sense(state, measurement);
        if (is_hit) {
            measurement[k % CERTIFY_MEASUREMENTS] = odd[which];
        }
        const int status = is_wish && k >= when
                               ? certify_filter(&controller, measurement, wanted, input)
                               : certify_step(&controller, measurement, input);
        holds &= is_usable_input(input);
        holds &= is_over || (is_hit && which < ABSURD) ? status != 0 : is_hit || status == 0;
        move_plant(state, (unsigned)k);
    }
    return holds;
}

int main(void) {
    static certify_controller never_set_up;
    double zeros[CERTIFY_SIZE_MEASUREMENTS] = {0}, input[CERTIFY_SIZE_CHOICES];
    int failures = self_test();
    failures += certify_step(&never_set_up, zeros, input) != CERTIFY_NOT_SET_UP;
    for (int when = 0; when < CERTIFY_STEPS; when += 1 + CERTIFY_STEPS / 3) {
        for (int which = 0; which < (int)(sizeof odd / sizeof *odd); which++) {
            failures += !survives(when, which, 0) + !survives(when, which, 1);
        }
    }
    return failures != 0;
}
