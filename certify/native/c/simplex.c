/* ---- Small linear programs, by the simplex method. No proof rests on their answers. ----
 *
 * It minimises a linear cost of bounded columns, such that each row, a linear function of the
 * columns, keeps its own bounds. While a row is outside them, it minimises that excess instead.
 */

#define PROGRAM_TOLERANCE 1e-13
#define LEAST_PIVOT 1e-11
#define MOST_PIVOTS (4 * (CERTIFY_SIZE_PROGRAM_ROWS + CERTIFY_SIZE_PROGRAM_COLUMNS))

typedef certify_program program;
typedef certify_unknown unknown;

/* Its name is its place among the columns, and then the rows. It begins at 0. */
static void pose(unknown *x, int name, range bounds, double cost) {
    x->name = name;
    x->lo = bounds.lo;
    x->hi = bounds.hi;
    x->cost = cost;
    x->value = 0;
}

static int excess_sign(const unknown *x) {
    return (x->value > x->hi + PROGRAM_TOLERANCE) - (x->value < x->lo - PROGRAM_TOLERANCE);
}

/* Sets each column's price, the slope of what is minimised. Returns whether all rows are kept. */
static int set_prices(program *p) {
    int is_feasible = 1;
    for (int i = 0; i < p->height; i++) {
        is_feasible &= excess_sign(&p->rows[i]) == 0;
    }
    for (int j = 0; j < p->width; j++) {
        p->prices[j] = is_feasible ? p->columns[j].cost : 0;
    }
    for (int i = 0; i < p->height; i++) {
        const double weight = is_feasible ? p->rows[i].cost : excess_sign(&p->rows[i]);
        for (int j = 0; weight != 0 && j < p->width; j++) {
            p->prices[j] += weight * p->slopes[i][j];
        }
    }
    return is_feasible;
}

static int best_column(const program *p) {
    int best = -1;
    double steepest = LEAST_PIVOT;
    for (int j = 0; j < p->width; j++) {
        const unknown *x = &p->columns[j];
        const int can_move = p->prices[j] < 0 ? x->value < x->hi : x->value > x->lo;
        if (can_move && fabs(p->prices[j]) > steepest) {
            steepest = fabs(p->prices[j]);
            best = j;
        }
    }
    return best;
}

/* Row `leaving` becomes a column, and column `entering` a row. */
static void exchange(program *p, int leaving, int entering) {
    double *pivot_row = p->slopes[leaving];
    const double inverse = 1 / pivot_row[entering];
    const unknown left = p->rows[leaving];
    for (int j = 0; j < p->width; j++) {
        pivot_row[j] *= -inverse;
    }
    pivot_row[entering] = inverse;
    for (int i = 0; i < p->height; i++) {
        const double factor = p->slopes[i][entering];
        if (i != leaving) {
            p->slopes[i][entering] = 0;
            for (int j = 0; j < p->width; j++) {
                p->slopes[i][j] += factor * pivot_row[j];
            }
        }
    }
    p->rows[leaving] = p->columns[entering];
    p->columns[entering] = left;
}

/* Moves a column downhill, until it or a row meets a bound. Returns whether a row did. */
static int move_column(program *p, int j) {
    unknown *x = &p->columns[j];
    const double direction = p->prices[j] < 0 ? 1 : -1;
    double bound = direction > 0 ? x->hi : x->lo, length = fabs(bound - x->value);
    int blocking = -1;
    for (int i = 0; i < p->height; i++) {
        const unknown *row = &p->rows[i];
        const double rate = direction * p->slopes[i][j];
        const int excess = excess_sign(row);
        const double next = excess > 0 || (excess == 0 && rate > 0) ? row->hi : row->lo;
        if (fabs(rate) > LEAST_PIVOT && excess * rate <= 0 && (next - row->value) / rate < length) {
            length = greater((next - row->value) / rate, 0);
            bound = next;
            blocking = i;
        }
    }
    x->value += direction * length;
    for (int i = 0; i < p->height; i++) {
        p->rows[i].value += direction * length * p->slopes[i][j];
    }
    if (blocking < 0) {
        x->value = bound;
    } else {
        p->rows[blocking].value = bound;
        exchange(p, blocking, j);
    }
    return blocking >= 0;
}

/* Returns whether the rows are kept. `answer` then has the value of each unknown, by name. */
static int solve(program *p) {
    for (int i = 0; i < p->height; i++) {
        for (int j = 0; j < p->width; j++) {
            p->rows[i].value += p->slopes[i][j] * p->columns[j].value;
        }
    }
    set_prices(p);
    for (int pivots = 0, j; pivots < MOST_PIVOTS && (j = best_column(p)) >= 0; pivots++) {
        if (move_column(p, j)) {
            set_prices(p);
        }
    }
    for (int j = 0; j < p->width; j++) {
        p->answer[p->columns[j].name] = p->columns[j].value;
    }
    for (int i = 0; i < p->height; i++) {
        p->answer[p->rows[i].name] = p->rows[i].value;
    }
    return set_prices(p);
}

/* If they are not, this puts a weight for each row in `answer`. That sum of rows cannot be met. */
static void weigh_rows(program *p) {
    for (int j = 0; j < p->width; j++) {
        p->answer[p->columns[j].name] = -p->prices[j];
    }
    for (int i = 0; i < p->height; i++) {
        p->answer[p->rows[i].name] = excess_sign(&p->rows[i]);
    }
}
