/* ---- The check of each measurement, against all that the model allows ----
 *
 * It reports a fault only if that is proved, so it raises no false alarm. Where its enclosure
 * is too wide to be defined, as near a pole, only the tube's bounds are held against a measurement.
 *
 * The symbols are the disturbances; and where a state is not known exactly, one for each state,
 * one for each measurement, and some that are carried from step to step.
 */

#define FIRST_OF_STATES DISTURBANCES
#define FIRST_OF_ERRORS (FIRST_OF_STATES + STATES)
#define FIRST_CARRIED (FIRST_OF_ERRORS + CERTIFY_MEASUREMENTS)
#define TRACKED (STATES + EARLIER_GAPS) /* the forms that last from step to step */
#define GAPS (CERTIFY_MEASUREMENTS + EARLIER_GAPS)
#define FITS 6
#define LEAST_SHARE 1e-6 /* of a form, so that no weight in a fit is infinite */
#define LOOSEST_FORM 8 /* times its range: a looser one is worth less than that range alone */

/* Under [hold], one row of each table serves for all the steps after step N. */
static int row_of_step(const certify_controller *c, int last) {
    return c->now.step < last ? c->now.step : last;
}

static void set_states(certify_controller *c, const form states[STATES]) {
    for (int i = 0; i < STATES; i++) {
        c->slots[i] = states[i];
    }
}

static void set_inputs(certify_controller *c, const double input[CERTIFY_SIZE_CHOICES]) {
    for (int i = 0; i < CHOICES; i++) {
        set_point(&c->slots[STATES + i], input[i]);
    }
}

/* The disturbances and the clock, which stay in their slots for the whole step. */
static void set_surroundings(certify_controller *c) {
    form *slot = &c->slots[STATES + CHOICES];
    for (int i = 0; i < DISTURBANCES; i++, slot++) {
        set_range(slot, disturbance_ranges[i]);
        name_error(slot, i);
    }
    for (int i = 0; i < CLOCKS; i++, slot++) {
        set_range(slot, clocks[row_of_step(c, CERTIFY_STEPS)][i]);
    }
}

/* For the states in the slots and this input: every next state, but for the tolerance. */
static void advance(certify_controller *c, const double *input, int is_proved, form next[STATES]) {
    set_inputs(c, input);
    if (is_proved) {
        evaluate_proved(&plant_tape, c->slots);
    } else {
        evaluate(&plant_tape, c->slots);
    }
    for (int i = 0; i < STATES; i++) {
        next[i] = *output_of(&plant_tape, c->slots, i);
    }
}

static void expect_start(certify_controller *c) {
    for (int i = 0; i < STATES; i++) {
        form *x = &c->now.states[i];
        begin_sum(x, start_centre[i]);
        for (int j = 0; j < SYMBOLS; j++) {
            x->by[j] = start_generators[i][j];
        }
        x->error = start_box[i];
        settle(x, tube_bounds[0][i]);
    }
    for (int i = STATES; i < TRACKED; i++) {
        set_undefined(&c->now.states[i]);
    }
}

static void expect_next(certify_controller *c) {
    set_states(c, c->now.states);
    advance(c, c->now.input, 1, c->now.states);
    for (int i = 0; i < STATES; i++) {
        widen(&c->now.states[i], tolerances[i]);
    }
}

/* Each gap is an expected reading, with its error, less the measurement. In truth all are 0.
 * Those of the last few steps are kept too, since together they show what none does alone. */
static void find_gaps(certify_controller *c) {
    set_states(c, c->now.states);
    evaluate_proved(&sensor_tape, c->slots);
    for (int j = 0; j < CERTIFY_MEASUREMENTS; j++) {
        const double error = sensor_errors[measured_places[j]];
        begin_sum(&c->gaps[j], -c->now.reading[measured_places[j]]);
        add_term(&c->gaps[j], 1, output_of(&sensor_tape, c->slots, j));
        end_sum(&c->gaps[j], 1, between(-error, error), anywhere());
    }
    for (int j = 0; j < EARLIER_GAPS; j++) {
        c->gaps[CERTIFY_MEASUREMENTS + j] = c->now.states[STATES + j];
    }
}

static int excludes_zero(const form *x) { return x->lo > 0 || x->hi < 0; }

/* A linear program seeks symbols that close all gaps. If there are none, it offers a sum of the
 * gaps that cannot be 0, and that is confirmed with outward rounding. */
static int can_close_gaps(certify_controller *c) {
    program *p = &c->program;
    double scales[CERTIFY_SIZE_GAPS];
    form sum;
    p->height = GAPS;
    p->width = SYMBOLS;
    for (int j = 0; j < SYMBOLS; j++) {
        pose(&p->columns[j], j, between(-1, 1), 0);
    }
    for (int i = 0; i < GAPS; i++) {
        const form *gap = &c->gaps[i];
        if (excludes_zero(gap)) {
            return 0;
        }
        const double scale = scales[i] = is_defined(gap) ? 1 / gap->radius : 0;
        const range bounds = between((-gap->centre - gap->error) * scale,
                                     (-gap->centre + gap->error) * scale);
        pose(&p->rows[i], SYMBOLS + i, is_defined(gap) ? bounds : anywhere(), 0);
        for (int j = 0; j < SYMBOLS; j++) {
            p->slopes[i][j] = is_defined(gap) ? gap->by[j] * scale : 0;
        }
    }
    if (solve(p)) {
        return 1;
    }
    weigh_rows(p);
    begin_sum(&sum, 0);
    for (int i = 0; i < GAPS; i++) {
        if (is_defined(&c->gaps[i])) {
            add_term(&sum, p->answer[SYMBOLS + i] * scales[i], &c->gaps[i]);
        }
    }
    end_sum(&sum, GAPS, between(0, 0), anywhere());
    return !excludes_zero(&sum);
}

/* Where the tube, and this measurement alone, put each state. Returns whether they agree. */
static int bound_states(certify_controller *c) {
    const int k = row_of_step(c, CERTIFY_STEPS + 1);
    for (int i = 0; i < STATES; i++) {
        range bounds = tube_bounds[k][i];
        if (c->now.step >= first_known[i]) {
            bounds = meet(bounds, around(c->now.reading[i], sensor_errors[i]));
        }
        if (!(bounds.lo <= bounds.hi)) {
            return 0;
        }
        set_range(&c->box[i], bounds);
    }
    return 1;
}

#if ESTIMATES
/* Any multiple of a gap may be added to a form. Least squares gives a Kalman filter's gain. But a
 * set's width is a sum of sizes, so the fit is repeated with less weight on what was left large. */
static void correct(form *x, const form *gap) {
    const form before = *x;
    double gain = 0;
    for (int fit = 0; fit < FITS; fit++) {
        double shared = 0, size = TINY;
        for (int j = 0; j < SYMBOLS; j++) {
            const double left = fabs(x->by[j] + gain * gap->by[j]) + LEAST_SHARE * x->radius + TINY;
            const double weighted = fit ? gap->by[j] * (x->radius / left) : gap->by[j];
            shared += weighted * x->by[j];
            size += weighted * gap->by[j];
        }
        gain = -shared / size;
    }
    combine(x, 1, &before, gain, gap, between(0, 0), range_of(&before));
}

/* How much the set would grow if this symbol were merged into each form's own error. */
static double worth_of(const form forms[TRACKED], int symbol) {
    double sum = 0, most = 0;
    for (int i = 0; i < TRACKED; i++) {
        const double share = is_defined(&forms[i]) && forms[i].radius > 0
                                 ? fabs(forms[i].by[symbol]) / forms[i].radius : 0;
        sum += share;
        most = greater(most, share);
    }
    return sum - most;
}

/* Carries on the symbols of most worth, and frees the others for the next step. */
static void reduce(form forms[TRACKED], double worth[SYMBOLS]) {
    for (int j = 0; j < SYMBOLS; j++) {
        worth[j] = worth_of(forms, j);
    }
    for (int place = SYMBOLS - 1; place >= FIRST_CARRIED; place--) {
        int best = place;
        for (int j = 0; j < place; j++) {
            best = worth[j] > worth[best] ? j : best;
        }
        worth[best] = worth[place];
        for (int i = 0; i < TRACKED; i++) {
            const double kept = forms[i].by[best];
            forms[i].by[best] = forms[i].by[place];
            forms[i].by[place] = kept;
        }
    }
    for (int i = 0; i < TRACKED; i++) {
        for (int j = 0; j < FIRST_CARRIED; j++) {
            forms[i].error += fabs(forms[i].by[j]);
            forms[i].by[j] = 0;
        }
        forms[i].error = above(forms[i].error, FIRST_CARRIED + 1);
        if (i < STATES) {
            name_error(&forms[i], FIRST_OF_STATES + i);
        }
        settle(&forms[i], range_of(&forms[i]));
    }
}

/* Narrows the expected states to those that all measurements so far allow. */
static void update_states(certify_controller *c) {
    form *states = c->now.states;
    for (int j = 0; j < CERTIFY_MEASUREMENTS; j++) {
        form *gap = &c->gaps[j];
        if (is_defined(gap)) {
            name_error(gap, FIRST_OF_ERRORS + j);
            for (int i = 0; i < STATES; i++) {
                correct(&states[i], gap);
            }
            for (int later = j + 1; later < CERTIFY_MEASUREMENTS; later++) {
                correct(&c->gaps[later], gap);
            }
        }
    }
    for (int i = 0; i < STATES; i++) {
        if (is_defined(&c->box[i])) {
            settle(&states[i], meet(range_of(&states[i]), range_of(&c->box[i])));
            if (!(states[i].radius < LOOSEST_FORM * radius_of(range_of(&states[i])))) {
                states[i] = c->box[i];
            }
            name_error(&c->box[i], FIRST_OF_STATES + i);
        }
    }
    for (int j = 0; j < EARLIER_GAPS; j++) {
        states[STATES + j] = c->gaps[j];
    }
    reduce(states, c->program.prices);
}
#else
static void update_states(certify_controller *c) {
    for (int i = 0; i < STATES; i++) {
        c->now.states[i] = c->box[i];
    }
}
#endif

/* Takes a measurement, and returns the status that it leads to. */
static int observe(certify_controller *c, const double *measurement) {
    int is_whole = 1;
    for (int j = 0; j < CERTIFY_MEASUREMENTS; j++) {
        is_whole &= is_usable(measurement[j]);
        c->now.reading[measured_places[j]] = is_usable(measurement[j]) ? measurement[j] : NAN;
    }
    set_surroundings(c);
    if (c->now.status != CERTIFY_CERTIFIED) {
        return c->now.status;
    }
    if (!is_arithmetic_sound()) {
        return CERTIFY_UNSOUND_ARITHMETIC;
    }
    if (!is_whole) {
        return CERTIFY_LOST_MEASUREMENT;
    }
    find_gaps(c);
    if (!(can_close_gaps(c) && bound_states(c))) {
        return c->now.step ? CERTIFY_UNEXPLAINED : CERTIFY_OUTSIDE_START;
    }
    update_states(c);
    return CERTIFY_CERTIFIED;
}
