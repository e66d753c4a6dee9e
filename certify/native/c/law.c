/* ---- The plan's law, with its observer; the held law; or the law that the problem gives ---- */

#define RATE_EDGE 1e-12      /* the share of a rate limit that is left for rounding */
#define ALLOWANCE_SHARE 0.5  /* of an input's rounding allowance. The checker needs the rest */

/* An input's limits, and its rate limit from the input before. */
static range allowed_inputs(const certify_controller *c, int i) {
    const double last = c->now.input[i], rate = rate_limits[i] * (1 - RATE_EDGE);
    if (!(is_usable(rate) && (c->now.step > 0 || HAS_DELAY))) {
        return input_limits[i];
    }
    return meet(input_limits[i], between(lesser(up(up(last - rate)), last),
                                         greater(down(down(last + rate)), last)));
}

/* Row N of the plan's tables is the held law, or with no [hold] the last step's again. */
static range planned_input(const certify_controller *c, int i) {
    const int k = row_of_step(c, CERTIFY_STEPS);
    double value = plan_inputs[k][i], size = fabs(value);
    int has_gain = 0;
    for (int j = 0; j < STATES; j++) {
        if (plan_gains[k][i][j] != 0) {
            const double term = plan_gains[k][i][j] * (c->now.reading[j] - plan_states[k][j]);
            value += term;
            size += fabs(term);
            has_gain = 1;
        }
    }
    return around(value, has_gain ? slip(size, STATES + 3) : 0);
}

/* The law's inputs, within their limits. Returns whether each is exact up to its allowance. */
static int follow_law(certify_controller *c, double input[CERTIFY_SIZE_CHOICES]) {
    int is_exact = 1;
#if HAS_GIVEN_LAW
    for (int i = 0; i < STATES; i++) {
        set_point(&c->slots[i], c->now.reading[i]);
    }
    evaluate_proved(&law_tape, c->slots);
#endif
    for (int i = 0; i < CHOICES; i++) {
        range exact = planned_input(c, i);
#if HAS_GIVEN_LAW
        exact = range_of(output_of(&law_tape, c->slots, i));
#endif
        const double calm = plan_inputs[row_of_step(c, CERTIFY_STEPS)][i];
        const double wanted = is_usable(middle_of(exact)) ? middle_of(exact) : calm;
        input[i] = clipped(wanted, allowed_inputs(c, i));
        const range off = sum_of(exact, between(-input[i], -input[i]));
        is_exact &= reach_of(off) <= ALLOWANCE_SHARE * input_allowances[i];
    }
    return is_exact;
}
