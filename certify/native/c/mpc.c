/* ---- The local MPC. No proof rests on it, so it may stop before it has converged. ----
 *
 * Over the steps that are left, it minimises a quadratic cost plus the lengths of some affine
 * vectors, under linear dynamics and affine limits. Each stage's point holds its states and inputs,
 * as scaled errors from the plan, and then a 1, so that an affine function is one row of a table.
 *
 * It is a primal-dual interior-point method that goes on from the last step's solution. Each
 * Newton step is a Riccati recursion, as in HPIPM and Fatrop.
 *
 * A length |r| is rounded off to sqrt(r^2 + mu^2), and has its direction as a further unknown
 * (Chan, Golub and Mulet, 1999), which needs no line search.
 */

#define POINT (MPC_STATES + CHOICES)
#define WHOLE_SWEEPS 2       /* a step's work is at most so many Newton steps over the whole task */
#define MOST_NEWTON_STEPS 16 /* and as the horizon shrinks, no more than these */
#define FIRST_BARRIER 0.1    /* mu, as a share of what the cost varies by across the tube */
#define LAST_BARRIER 1e-3
#define BARRIER_RATIO 0.3
#define FIRST_SLACK 0.1
#define TO_BOUNDARY 0.99
#define WHOLE_STEP 0.9
#define SHORT_STEP 0.2
#define SETTLED_MOVE 0.05    /* of the input's width in the tube */
#define LOST_SOLUTION 1e3    /* widths of the tube from the plan */

/* The loops over a point are short, and have a length that the compiler knows. */
#if defined(__GNUC__) && (defined(__clang__) || __GNUC__ >= 8) && !defined(__OPTIMIZE_SIZE__)
#define UNROLLED _Pragma("GCC unroll 8")
#else
#define UNROLLED
#endif

typedef certify_mpc mpc;

/* A quadratic function of a point's step. Column POINT is its gradient. Only j >= i is used. */
typedef double quadratic[POINT][POINT + 1];

static inline double slope_along(const float *row, const double step[POINT]) {
    double sum = 0;
    UNROLLED for (int j = 0; j < POINT; j++) {
        sum += row[j] * step[j];
    }
    return sum;
}

static inline double affine(const float *row, const double point[POINT]) {
    return slope_along(row, point) + row[POINT];
}

/* Adds bend/2 (row . step)^2 + pull (row . step). */
static inline void add_square(quadratic q, const float *row, double bend, double pull) {
    UNROLLED for (int i = 0; i < POINT; i++) {
        if (row[i] != 0) {
            UNROLLED for (int j = i; j < POINT; j++) {
                q[i][j] += bend * row[i] * row[j];
            }
            q[i][POINT] += pull * row[i];
        }
    }
}

/* No input changes the present state, so its own limits are left out. */
static int first_limit(int k, int now) {
    return k == now ? mpc_steered_limits[k] : mpc_limits_from[k];
}

/* Takes up the present state, and the input before it. */
static void set_present(certify_controller *c, double point[POINT]) {
    const int now = c->now.step;
    for (int i = 0; i < STATES; i++) {
        point[i] = (c->now.reading[i] - plan_states[now][i]) / state_scales[i];
    }
    for (int r = 0; r < RATED; r++) {
        const int i = rated_inputs[r];
        point[STATES + r] = (c->now.input[i] - plan_inputs[now - (now > 0)][i]) / mpc_scales[i];
    }
}

/* With no earlier solution, the guess is the plan itself, with its gains. */
static void guess_afresh(mpc *m, int now) {
    for (int k = now; k <= CERTIFY_STEPS; k++) {
        for (int j = 0; j < POINT; j++) {
            m->points[k][j] = 0;
            for (int i = 0; i < CHOICES; i++) {
                m->gains[k][i][j] = j < STATES && k < CERTIFY_STEPS
                                        ? plan_gains[k][i][j] * state_scales[j] / mpc_scales[i] : 0;
            }
        }
    }
    for (int l = 0; l < mpc_limits_from[CERTIFY_STEPS + 1]; l++) {
        m->limits[l].slack = greater(mpc_limits[l][POINT], FIRST_SLACK);
        m->limits[l].price = FIRST_BARRIER / m->limits[l].slack;
    }
    for (int s = 0; s < CERTIFY_SIZE_SIDES; s++) {
        m->sides[s].direction = 0;
    }
    m->barrier = FIRST_BARRIER;
}

/* Moves the last solution to the present state by its own gains, which keeps the dynamics. */
static void follow_gains(mpc *m, int now, double present[POINT]) {
    for (int k = now; k <= CERTIFY_STEPS; k++) {
        double *point = m->points[k], move[POINT];
        UNROLLED for (int i = 0; i < MPC_STATES; i++) {
            move[i] = present[i] - point[i];
            point[i] = present[i];
        }
        UNROLLED for (int u = MPC_STATES; u < POINT; u++) {
            move[u] = 0;
            UNROLLED for (int j = 0; j < u; j++) {
                move[u] += m->gains[k][u - MPC_STATES][j] * move[j];
            }
            point[u] += move[u];
        }
        if (k < CERTIFY_STEPS) {
            UNROLLED for (int i = 0; i < MPC_STATES; i++) {
                present[i] = affine(mpc_dynamics[k][i], point);
            }
        }
    }
}

static inline void add_limit(quadratic q, mpc *m, int l, const double *point, double barrier) {
    certify_limit *limit = &m->limits[l];
    const double inverse = 1 / limit->slack, bend = limit->price * inverse;
    limit->slack_step = affine(mpc_limits[l], point) - limit->slack;
    limit->price_step = barrier * inverse - limit->price;
    limit->bend = bend;
    add_square(q, mpc_limits[l], bend, bend * limit->slack_step - barrier * inverse);
}

static inline void add_length(quadratic q, mpc *m, int l, const double *point, double barrier) {
    double squared = barrier * barrier, of_value[POINT] = {0}, of_direction[POINT] = {0};
    for (int s = mpc_sides_from[l]; s < mpc_sides_from[l + 1]; s++) {
        m->sides[s].value = affine(mpc_sides[s], point);
        squared += m->sides[s].value * m->sides[s].value;
    }
    const double inverse = m->inverse_lengths[l] = 1 / sqrt(squared);
    for (int s = mpc_sides_from[l]; s < mpc_sides_from[l + 1]; s++) {
        add_square(q, mpc_sides[s], inverse, inverse * m->sides[s].value);
        UNROLLED for (int j = 0; j < POINT; j++) {
            of_value[j] += m->sides[s].value * mpc_sides[s][j];
            of_direction[j] += m->sides[s].direction * mpc_sides[s][j];
        }
    }
    const double weight = inverse * inverse / 2;
    UNROLLED for (int i = 0; i < POINT; i++) {
        UNROLLED for (int j = i; j < POINT; j++) {
            q[i][j] -= weight * (of_value[i] * of_direction[j] + of_direction[i] * of_value[j]);
        }
    }
}

/* Sets q to the cost to go, `later`, as a function of the point one step before. */
static inline void step_back(quadratic q, quadratic later, int k) {
    UNROLLED for (int i = 0; i < MPC_STATES; i++) {
        double weighted[POINT] = {0};
        UNROLLED for (int l = 0; l < MPC_STATES; l++) {
            const double bend = l < i ? later[l][i] : later[i][l];
            UNROLLED for (int j = 0; j < POINT; j++) {
                weighted[j] += bend * mpc_dynamics[k][l][j];
            }
        }
        UNROLLED for (int a = 0; a < POINT; a++) {
            const double slope = mpc_dynamics[k][i][a];
            UNROLLED for (int b = a; b < POINT; b++) {
                q[a][b] += slope * weighted[b];
            }
            q[a][POINT] += slope * later[i][POINT];
        }
    }
}

/* Minimises q over each input in turn, from the last, and keeps that input's gain. */
static inline void eliminate_inputs(quadratic q, double gains[CHOICES][POINT + 1]) {
    UNROLLED for (int u = POINT - 1; u >= MPC_STATES; u--) {
        double *gain = gains[u - MPC_STATES];
        const double inverse = -1 / q[u][u];
        gain[POINT] = q[u][POINT] * inverse;
        UNROLLED for (int j = 0; j < u; j++) {
            gain[j] = q[j][u] * inverse;
        }
        UNROLLED for (int i = 0; i < u; i++) {
            UNROLLED for (int j = i; j < u; j++) {
                q[i][j] += q[i][u] * gain[j];
            }
            q[i][POINT] += q[i][u] * gain[POINT];
        }
    }
}

static void sweep_backward(mpc *m, int now, double barrier) {
    for (int k = CERTIFY_STEPS; k >= now; k--) {
        double (*q)[POINT + 1] = m->costs_to_go[k % 2];
        UNROLLED for (int i = 0; i < POINT; i++) {
            UNROLLED for (int j = i; j < POINT; j++) {
                q[i][j] = mpc_costs[k][i][j];
            }
            q[i][POINT] = affine(mpc_costs[k][i], m->points[k]);
        }
        for (int l = first_limit(k, now); l < mpc_limits_from[k + 1]; l++) {
            add_limit(q, m, l, m->points[k], barrier);
        }
        for (int l = mpc_lengths_from[k]; l < mpc_lengths_from[k + 1]; l++) {
            add_length(q, m, l, m->points[k], barrier);
        }
        if (k < CERTIFY_STEPS) {
            step_back(q, m->costs_to_go[(k + 1) % 2], k);
        }
        eliminate_inputs(q, m->gains[k]);
    }
}

/* Newton's step for a length's direction, which is then drawn back into the unit ball. */
static inline void turn_direction(mpc *m, int l, const double *step) {
    const double inverse = m->inverse_lengths[l];
    double outward = 0, squared = 0;
    for (int s = mpc_sides_from[l]; s < mpc_sides_from[l + 1]; s++) {
        const double change = slope_along(mpc_sides[s], step);
        outward += m->sides[s].value * change * inverse;
        m->sides[s].value += change;
    }
    for (int s = mpc_sides_from[l]; s < mpc_sides_from[l + 1]; s++) {
        certify_side *side = &m->sides[s];
        side->direction = (side->value - side->direction * outward) * inverse;
        squared += side->direction * side->direction;
    }
    const double shrink = squared > 1 ? 1 / sqrt(squared) : 1;
    for (int s = mpc_sides_from[l]; s < mpc_sides_from[l + 1]; s++) {
        m->sides[s].direction *= shrink;
    }
}

/* Finds the steps. Returns the shares of them that keep each slack, and each price, above 0. */
static range sweep_forward(mpc *m, int now) {
    double of_slacks = 1, of_prices = 1;
    for (int i = 0; i < MPC_STATES; i++) {
        m->steps[now][i] = 0;
    }
    for (int k = now; k <= CERTIFY_STEPS; k++) {
        double *step = m->steps[k];
        UNROLLED for (int u = MPC_STATES; u < POINT; u++) {
            step[u] = m->gains[k][u - MPC_STATES][POINT];
            UNROLLED for (int j = 0; j < u; j++) {
                step[u] += m->gains[k][u - MPC_STATES][j] * step[j];
            }
        }
        if (k < CERTIFY_STEPS) {
            UNROLLED for (int i = 0; i < MPC_STATES; i++) {
                m->steps[k + 1][i] = slope_along(mpc_dynamics[k][i], step);
            }
        }
        for (int l = first_limit(k, now); l < mpc_limits_from[k + 1]; l++) {
            certify_limit *limit = &m->limits[l];
            limit->slack_step += slope_along(mpc_limits[l], step);
            limit->price_step -= limit->bend * limit->slack_step;
            if (TO_BOUNDARY * limit->slack + of_slacks * limit->slack_step < 0) {
                of_slacks = -TO_BOUNDARY * limit->slack / limit->slack_step;
            }
            if (TO_BOUNDARY * limit->price + of_prices * limit->price_step < 0) {
                of_prices = -TO_BOUNDARY * limit->price / limit->price_step;
            }
        }
        for (int l = mpc_lengths_from[k]; l < mpc_lengths_from[k + 1]; l++) {
            turn_direction(m, l, step);
        }
    }
    return between(of_slacks, of_prices);
}

static void take_steps(mpc *m, int now, double of_slacks, double of_prices) {
    for (int k = now; k <= CERTIFY_STEPS; k++) {
        UNROLLED for (int j = 0; j < POINT; j++) {
            m->points[k][j] += of_slacks * m->steps[k][j];
        }
        for (int l = first_limit(k, now); l < mpc_limits_from[k + 1]; l++) {
            m->limits[l].slack += of_slacks * m->limits[l].slack_step;
            m->limits[l].price += of_prices * m->limits[l].price_step;
        }
    }
}

/* Newton's steps, until the present input has settled or the `work` is done, counted in stages. */
static void improve_solution(mpc *m, int now, int work) {
    for (int count = 0; count < MOST_NEWTON_STEPS && work > CERTIFY_STEPS - now; count++) {
        sweep_backward(m, now, m->barrier);
        const range shares = sweep_forward(m, now);
        const int is_whole = lesser(shares.lo, shares.hi) > WHOLE_STEP;
        double move = 0;
        take_steps(m, now, shares.lo, shares.hi);
        for (int u = MPC_STATES; u < POINT; u++) {
            move += fabs(m->steps[now][u]);
        }
        if (is_whole && move < SETTLED_MOVE && m->barrier == LAST_BARRIER) {
            return;
        }
        /* A step that the limits cut short shows that other limits now bind. */
        const double ratio = shares.lo < SHORT_STEP ? 1 / BARRIER_RATIO : BARRIER_RATIO;
        m->barrier = clipped(m->barrier * ratio, between(LAST_BARRIER, FIRST_BARRIER));
        work -= CERTIFY_STEPS - now + 1;
    }
}

/* Solves from the plan's own start, so that even the first step has a solution to begin with. */
static void prepare_mpc(mpc *m) {
    double present[POINT] = {0};
    guess_afresh(m, 0);
    follow_gains(m, 0, present);
    improve_solution(m, 0, MOST_NEWTON_STEPS * (CERTIFY_STEPS + 1));
}

static void find_wish(certify_controller *c, double wanted[CHOICES]) {
    const int now = c->now.step;
    mpc *m = &c->mpc;
    double present[POINT];
    if (!(fabs(m->points[now][MPC_STATES]) + fabs(m->points[CERTIFY_STEPS][0]) < LOST_SOLUTION)) {
        guess_afresh(m, now);
    }
    set_present(c, present);
    follow_gains(m, now, present);
    improve_solution(m, now, WHOLE_SWEEPS * (CERTIFY_STEPS + 1));
    for (int i = 0; i < CHOICES; i++) {
        wanted[i] = plan_inputs[now][i] + mpc_scales[i] * m->points[now][MPC_STATES + i];
    }
}
