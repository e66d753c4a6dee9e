/* ---- The guard: the proof that another input keeps every outcome in the tube ----
 *
 * The target is a set inside the tube's next section:
 *     centre + matched . e + generators . place + box,  with each entry of `place` in [-1, 1].
 * The symbols e are those of the step itself. From anywhere in it, the plan's law is safe.
 */

/* The checker encloses the step again, by slightly other lines. Counting our remainder three
 * times covers both remainders and the difference of the lines, if its own is no larger. */
#define HEADROOM 3
#define NUDGE 1e-4       /* of a direction, for slopes by finite differences */
#define FIRST_RESERVE 1e-9
#define ATTEMPTS 4
#define MARGIN_RESERVE 0.1 /* of the reserve, in units of a whole move */

/* The share of the target that is left for what a linear model misses, attempt by attempt. */
static const double reserves[ATTEMPTS] = {2e-3, 2e-3, 3e-2, 0.25};

typedef certify_outcome outcome;

/* A limit that holds with this much room holds for the checker too. */
static double room_of(const form *slack) { return slack->lo - (HEADROOM - 1) * slack->error; }

/* The constraints that involve an input, and the rate limits to the plan's next input. */
static void find_margins(certify_controller *c, const double input[CHOICES], outcome *found) {
    const int k = c->now.step;
    double *margin = found->margins;
    evaluate(&limit_tape, c->slots);
    for (int i = 0; i < JOINT_LIMITS; i++) {
        const int applies = limit_steps[i][0] <= k && k <= limit_steps[i][1];
        *margin++ = applies ? room_of(output_of(&limit_tape, c->slots, i)) : 1;
    }
    for (int r = 0; r < RATED; r++) {
        const int i = rated_inputs[r];
        double slack = input_allowances[i];
        form change;
        begin_sum(&change, plan_inputs[k + 1][i]);
        for (int j = 0; j < STATES; j++) {
            const double gain = plan_gains[k + 1][i][j], nominal = plan_states[k + 1][j];
            add_term(&change, gain, &c->landing[j]);
            change.centre -= gain * nominal;
            change.radius += fabs(gain * nominal);
            slack += fabs(gain) * (tolerances[j] + sensor_errors[j]);
        }
        end_sum(&change, 2 * STATES, between(-input[i], -input[i]), anywhere());
        const double room = rate_limits[i] * (1 - RATE_EDGE) - above(slack, 2 * STATES + 1)
                            - (HEADROOM - 1) * change.error;
        *margin++ = k + 1 < CERTIFY_STEPS ? down(room) - change.hi : 1;
        *margin++ = k + 1 < CERTIFY_STEPS ? down(room) + change.lo : 1;
    }
}

/* Near the tube's edge a sensor's range is cut short, and its matched column with it. */
static double matched_share(const certify_controller *c, int symbol) {
    const int i = symbol - FIRST_OF_STATES;
    if (i < 0) {
        return 1;
    }
    return sensor_errors[i] > 0 ? lesser(c->box[i].by[symbol] / sensor_errors[i], 1) : 0;
}

/* Of one input, from every state in the box. Returns whether all of it is defined. */
static int find_outcome(certify_controller *c, const double input[CHOICES], outcome *found) {
    const int k = c->now.step;
    int is_whole = 1;
    set_states(c, c->box);
    advance(c, input, 0, c->landing);
    find_margins(c, input, found);
    found->is_within_bounds = 1;
    for (int i = 0; i < GUARDED; i++) {
        const form *x = &c->landing[i];
        double taken = HEADROOM * x->error, size = 0;
        for (int j = 0; j < SYMBOLS; j++) {
            const double matched = j < MATCHED ? target_matched[k][i][j] * matched_share(c, j) : 0;
            taken += fabs(x->by[j] - matched);
            size += fabs(matched);
        }
        found->offset[i] = x->centre - target_centres[k][i];
        found->spare[i] = down(target_boxes[k][i] - above(taken + slip(size, 2), SYMBOLS + 2));
        const double slack = above(tolerances[i] + (HEADROOM - 1) * x->error, 2);
        found->is_within_bounds &= down(x->lo - slack) >= tube_bounds[k + 1][i].lo
                                   && up(x->hi + slack) <= tube_bounds[k + 1][i].hi;
        is_whole &= is_defined(x);
    }
    for (int i = 0; i < MARGINS; i++) {
        is_whole &= is_usable(found->margins[i]);
    }
    return is_whole;
}

/* The proof itself: at this place, the target holds the outcome. */
static int is_proved(const certify_controller *c, const outcome *found) {
    const int k = c->now.step;
    int holds = found->is_within_bounds;
    for (int j = 0; j < GENERATORS; j++) {
        holds &= fabs(c->place[j]) <= 1;
    }
    for (int i = 0; i < MARGINS; i++) {
        holds &= found->margins[i] >= 0;
    }
    for (int i = 0; i < GUARDED; i++) {
        double miss = found->offset[i], size = fabs(miss);
        for (int j = 0; j < GENERATORS; j++) {
            miss -= target_generators[k][i][j] * c->place[j];
            size += fabs(target_generators[k][i][j] * c->place[j]);
        }
        holds &= up(fabs(miss) + slip(size, GENERATORS + 2)) <= found->spare[i];
    }
    return holds;
}

/* ---- The search for such an input, and for its place. No proof rests on it. ---- */

/* The input is `wanted` plus a move along each direction. */
typedef struct {
    double wanted[CHOICES], directions[CHOICES][CHOICES], moves[CHOICES];
    range bounds[CHOICES];
    int count;
} search;

static void input_of(const certify_controller *c, const search *s, double input[CHOICES]) {
    for (int i = 0; i < CHOICES; i++) {
        input[i] = s->wanted[i];
        for (int d = 0; d < s->count; d++) {
            input[i] += s->moves[d] * s->directions[d][i];
        }
        input[i] = clipped(input[i], allowed_inputs(c, i));
    }
}

/* The place, from where it was last. Then for each direction a move forth and one back. */
static void pose_columns(certify_controller *c, const search *s, int count, double reserve) {
    program *p = &c->program;
    p->width = GENERATORS + 2 * count;
    for (int j = 0; j < GENERATORS; j++) {
        pose(&p->columns[j], j, between(reserve - 1, 1 - reserve), 0);
        p->columns[j].value = clipped(c->place[j], between(reserve - 1, 1 - reserve));
    }
    for (int d = 0, j = GENERATORS; d < count; d++, j += 2) {
        pose(&p->columns[j], j, between(0, s->bounds[d].hi), 1);
        pose(&p->columns[j + 1], j + 1, between(0, -s->bounds[d].lo), 1);
    }
}

/* With `count` directions, whose nudged outcomes follow the first; or with none, as it stands. */
static int find_place(certify_controller *c, const search *s, int count, double reserve) {
    const int k = c->now.step;
    const outcome *here = &c->outcomes[0];
    program *p = &c->program;
    pose_columns(c, s, count, reserve);
    p->height = GUARDED + (count ? MARGINS : 0);
    for (int i = 0; i < p->height; i++) {
        const int is_margin = i >= GUARDED;
        double value = is_margin ? here->margins[i - GUARDED] : here->offset[i], steepest = TINY;
        const double now = value;
        for (int d = 0, j = GENERATORS; d < count; d++, j += 2) {
            const outcome *nudged = &c->outcomes[1 + d];
            const double there = is_margin ? nudged->margins[i - GUARDED] : nudged->offset[i];
            p->slopes[i][j] = (there - now) / nudged->nudge;
            p->slopes[i][j + 1] = -p->slopes[i][j];
            value -= p->slopes[i][j] * s->moves[d];
            steepest = greater(steepest, fabs(p->slopes[i][j]));
        }
        const double scale = 1 / (is_margin ? steepest + fabs(now) : target_radii[k][i]);
        for (int j = 0; j < p->width; j++) {
            const double of_place = is_margin || j >= GENERATORS ? 0 : -target_generators[k][i][j];
            p->slopes[i][j] = scale * (j < GENERATORS ? of_place : p->slopes[i][j]);
        }
        if (is_margin) {
            const double least = MARGIN_RESERVE * reserve * steepest;
            pose(&p->rows[i], p->width + i, between((least - value) * scale, INFINITY), 0);
        } else {
            const double spare = greater(here->spare[i], 0) * (count ? 1 - sqrt(reserve) : 0.99);
            pose(&p->rows[i], p->width + i,
                 between((-spare - value) * scale, (spare - value) * scale), 0);
        }
    }
    const int is_found = solve(p);
    for (int j = 0; j < GENERATORS; j++) {
        c->place[j] = p->answer[j];
    }
    return is_found;
}

static int can_prove(certify_controller *c, const search *s) {
    const outcome *found = &c->outcomes[0];
    return found->is_within_bounds && find_place(c, s, 0, FIRST_RESERVE) && is_proved(c, found);
}

/* The least move that a linear model, taken at the present one, expects to pass. */
static int find_move(certify_controller *c, search *s, double reserve) {
    double input[CHOICES];
    for (int d = 0; d < s->count; d++) {
        const double move = s->moves[d], nudge = move > middle_of(s->bounds[d]) ? -NUDGE : NUDGE;
        s->moves[d] += nudge;
        input_of(c, s, input);
        s->moves[d] = move;
        c->outcomes[1 + d].nudge = nudge;
        if (!find_outcome(c, input, &c->outcomes[1 + d])) {
            return 0;
        }
    }
    if (!find_place(c, s, s->count, reserve)) {
        return 0;
    }
    for (int d = 0, j = GENERATORS; d < s->count; d++, j += 2) {
        s->moves[d] = c->program.answer[j] - c->program.answer[j + 1];
    }
    return 1;
}

/* The MPC's input gives way along the line to the law's. A filter's may move each input. */
static void aim(const certify_controller *c, search *s, const double *law, int is_filter) {
    s->count = is_filter ? CHOICES : 1;
    for (int d = 0; d < s->count; d++) {
        const range allowed = allowed_inputs(c, d);
        const double far = 2 * (fabs(law[d] - s->wanted[d]) / input_scales[d] + 1);
        const range moves = between((allowed.lo - s->wanted[d]) / input_scales[d],
                                    (allowed.hi - s->wanted[d]) / input_scales[d]);
        for (int i = 0; i < CHOICES; i++) {
            s->directions[d][i] = is_filter ? (i == d) * input_scales[i] : law[i] - s->wanted[i];
        }
        s->bounds[d] = is_filter ? meet(moves, between(-far, far)) : between(0, 1);
        s->moves[d] = is_filter ? (law[d] - s->wanted[d]) / input_scales[d] : 1;
    }
}

static double distance(const double *one, const double *other) {
    double sum = 0;
    for (int i = 0; i < CHOICES; i++) {
        sum += fabs(one[i] - other[i]) / input_scales[i];
    }
    return sum;
}

/* `input` has the law's. It is replaced, and 1 returned, if one nearer to `wanted` is proved. */
static int admit(certify_controller *c, const double *wanted, int is_filter, double *input) {
    search s;
    double tried[CHOICES];
    for (int i = 0; i < CHOICES; i++) {
        if (!(fabs(wanted[i]) <= INFINITY)) {
            return 0;
        }
        tried[i] = s.wanted[i] = clipped(clipped(wanted[i], wishes[i]), allowed_inputs(c, i));
    }
    for (int j = 0; j < GENERATORS; j++) {
        c->place[j] = 0;
    }
    aim(c, &s, input, is_filter);
    int is_admitted = find_outcome(c, tried, &c->outcomes[0]) && can_prove(c, &s);
    int can_go_on = !is_admitted && find_outcome(c, input, &c->outcomes[0]);
    for (int attempt = 0; attempt < ATTEMPTS && can_go_on && !is_admitted; attempt++) {
        can_go_on = find_move(c, &s, reserves[attempt]);
        input_of(c, &s, tried);
        can_go_on = can_go_on && find_outcome(c, tried, &c->outcomes[0]);
        is_admitted = can_go_on && can_prove(c, &s);
    }
    if (!(is_admitted && distance(tried, s.wanted) < distance(input, s.wanted))) {
        return 0;
    }
    for (int i = 0; i < CHOICES; i++) {
        input[i] = tried[i];
    }
    return 1;
}
