/* ---- One step: check the measurement, choose an input, and move on ---- */

typedef enum { BY_LAW, BY_MPC, BY_FILTER } chooser;

void certify_init(certify_controller *c) {
    c->now.is_ready = 1;
    c->now.step = 0;
    c->now.status = CERTIFY_CERTIFIED;
    c->source = CERTIFY_FROM_PLAN;
    for (int i = 0; i < STATES; i++) {
        c->now.reading[i] = first_reading[i];
    }
    for (int i = 0; i < CHOICES; i++) {
        c->now.input[i] = idle_inputs[i];
    }
    expect_start(c);
#if CERTIFY_HAS_MPC
    prepare_mpc(&c->mpc);
#endif
}

/* Each entry of the memory takes the value of another entry, or of an input. */
static void remember(certify_controller *c) {
    double next[STATES];
    for (int i = OWN_STATES; i < STATES; i++) {
        const int source = memory_sources[i];
        next[i] = source < STATES ? c->now.reading[source] : c->now.input[source - STATES];
    }
    for (int i = OWN_STATES; i < STATES; i++) {
        c->now.reading[i] = next[i];
    }
}

/* Replaces the law's input by a better one, if that can be proved. */
static int improve(certify_controller *c, chooser by, const double *wanted, double *input) {
#if CERTIFY_HAS_MPC
    double wish[CERTIFY_SIZE_CHOICES];
    if (by == BY_MPC) {
        find_wish(c, wish);
    }
    return by != BY_LAW && admit(c, by == BY_MPC ? wish : wanted, by == BY_FILTER, input);
#else
    (void)c, (void)by, (void)wanted, (void)input;
    return 0;
#endif
}

/* A controller that was never set up gets a fault, and still a usable input. */
static int take(certify_controller *c, const double *measurement) {
    if (c->now.is_ready != 1) {
        certify_init(c);
        c->now.status = CERTIFY_NOT_SET_UP;
    }
    return observe(c, measurement);
}

static int act(certify_controller *c, const double *measurement, chooser by, const double *wanted,
               double *input) {
    double chosen[CERTIFY_SIZE_CHOICES];
    int status = take(c, measurement);
    const int is_lawful = follow_law(c, chosen), is_in_task = c->now.step < CERTIFY_STEPS;
    if (status == CERTIFY_CERTIFIED && !is_in_task && !CERTIFY_HOLDS) {
        status = CERTIFY_TASK_OVER;
    }
    if (status == CERTIFY_CERTIFIED && !is_lawful) {
        status = CERTIFY_LAW_UNDECIDED;
    }
    c->source = status != CERTIFY_CERTIFIED     ? CERTIFY_FROM_FALLBACK
                : !is_in_task                    ? CERTIFY_FROM_HOLD
                : improve(c, by, wanted, chosen) ? CERTIFY_FROM_GUARD
                                                 : CERTIFY_FROM_PLAN;
    for (int i = 0; i < CHOICES; i++) {
        c->now.input[i] = chosen[i];
    }
    for (int i = 0; i < CERTIFY_INPUTS; i++) {
        input[i] = chosen[i];
    }
    if (status == CERTIFY_CERTIFIED) {
        expect_next(c);
    }
    remember(c);
    c->now.step += c->now.step < LAST_COUNTED_STEP; /* so that it never overflows */
    return c->now.status = status;
}

int certify_step(certify_controller *c, const double *measurement, double *input) {
    return act(c, measurement, BY_MPC, measurement, input);
}

int certify_filter(certify_controller *c, const double *measurement, const double *wanted,
                   double *input) {
    return act(c, measurement, wanted ? BY_FILTER : BY_LAW, wanted, input);
}

int certify_finish(certify_controller *c, const double *measurement) {
    const int status = take(c, measurement);
    c->now.status = status == CERTIFY_CERTIFIED ? CERTIFY_TASK_OVER : status;
    return status;
}

const char *certify_status_text(int status) {
    switch (status) {
    case CERTIFY_CERTIFIED:
        return "certified";
    case CERTIFY_LOST_MEASUREMENT:
        return "a measurement is not a finite number";
    case CERTIFY_OUTSIDE_START:
        return "an assumption is broken: the first measurement is outside the initial set";
    case CERTIFY_UNEXPLAINED:
        return "an assumption is broken: the model does not explain the measurement";
    case CERTIFY_LAW_UNDECIDED:
        return "the law's input cannot be worked out to within its rounding allowance";
    case CERTIFY_TASK_OVER:
        return "the task is over";
    case CERTIFY_UNSOUND_ARITHMETIC:
        return "the processor does not round to nearest, or flushes tiny numbers to 0";
    case CERTIFY_NOT_SET_UP:
        return "the controller was not set up";
    default:
        return "no such status";
    }
}
