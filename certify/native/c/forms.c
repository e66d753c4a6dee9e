/* ---- Affine arithmetic ----
 *
 * A form stands for centre + by . e + d. The symbols e lie in [-1, 1] and are shared between forms.
 * The error d is its own, and takes every rounding and every nonlinear remainder. The value also
 * lies in [lo, hi], which are NaN if it may be undefined. No result may overwrite an argument.
 */

typedef certify_form form;

static int is_defined(const form *x) { return x->lo <= x->hi; }
static range range_of(const form *x) { return between(x->lo, x->hi); }
static range anywhere(void) { return between(-INFINITY, INFINITY); }

/* A sum is begun, added to, and ended. Meanwhile its `radius` holds the size of its terms. */
static void begin_sum(form *sum, double offset) {
    sum->centre = offset;
    sum->radius = fabs(offset);
    sum->error = 0;
    for (int j = 0; j < SYMBOLS; j++) {
        sum->by[j] = 0;
    }
}

static inline void add_term(form *restrict sum, double weight, const form *restrict term) {
    sum->centre += weight * term->centre;
    sum->radius += fabs(weight) * (fabs(term->centre) + term->radius);
    sum->error += fabs(weight) * term->error;
    for (int j = 0; j < SYMBOLS; j++) {
        sum->by[j] += weight * term->by[j];
    }
}

/* The NaN in the centre spoils every sum that the form enters. */
static void set_undefined(form *x) {
    begin_sum(x, NAN);
    x->lo = x->hi = NAN;
}

/* Works out the radius and the range, given a range that is `known` to hold the value. */
static void settle(form *x, range known) {
    double radius = x->error;
    for (int j = 0; j < SYMBOLS; j++) {
        radius += fabs(x->by[j]);
    }
    x->radius = radius == 0 ? 0 : above(radius, SYMBOLS + 1);
    x->lo = greater(known.lo, radius == 0 ? x->centre : down(x->centre - x->radius));
    x->hi = lesser(known.hi, radius == 0 ? x->centre : up(x->centre + x->radius));
    if (!(is_usable(fabs(x->centre) + x->radius) && is_defined(x))) {
        set_undefined(x);
    }
}

static double middle_of(range x) { return x.lo == x.hi ? x.lo : x.lo / 2 + x.hi / 2; }

static double radius_of(range x) {
    return x.lo == x.hi ? 0 : up(greater(x.hi - middle_of(x), middle_of(x) - x.lo));
}

/* Adds a `remainder`. Each weight may have been the double nearest to the true one. */
static void end_sum(form *sum, int terms, range remainder, range known) {
    const double shift = middle_of(remainder);
    const double rounding = slip(sum->radius + fabs(shift), terms + 4);
    sum->centre += shift;
    sum->error = above(sum->error + radius_of(remainder) + rounding, terms + 2);
    settle(sum, known);
}

/* Any value in a range, tied to no symbol. */
static void set_range(form *x, range values) {
    begin_sum(x, middle_of(values));
    x->error = radius_of(values);
    settle(x, values);
}

static void set_point(form *x, double value) { set_range(x, between(value, value)); }

/* Gives a form's error a symbol that no form uses yet, so that it can cancel later. */
static void name_error(form *x, int symbol) {
    x->by[symbol] = x->error;
    x->error = 0;
}

static void widen(form *x, double slack) {
    if (slack > 0) {
        x->error = above(x->error + slack, 2);
        settle(x, sum_of(range_of(x), between(-slack, slack)));
    }
}

/* p a + q b + remainder */
static void combine(form *result, double p, const form *a, double q, const form *b,
                    range remainder, range known) {
    begin_sum(result, 0);
    add_term(result, p, a);
    add_term(result, q, b);
    end_sum(result, 2, remainder, known);
}

static void set_linear(form *result, double p, const form *a, double q, const form *b) {
    combine(result, p, a, q, b, between(0, 0), anywhere());
}

/* a b = a0 b + b0 a - a0 b0 + (a - a0)(b - b0) */
static void multiply(form *result, const form *a, const form *b) {
    const double middle = a->centre * b->centre, rest = up(a->radius * b->radius);
    const range remainder = between(down(-rest - up(middle)), up(rest - down(middle)));
    const range low = hull(doubted_product(a->lo, b->lo, 2 * SPACING),
                           doubted_product(a->lo, b->hi, 2 * SPACING));
    const range high = hull(doubted_product(a->hi, b->lo, 2 * SPACING),
                            doubted_product(a->hi, b->hi, 2 * SPACING));
    const int are_points = a->lo == a->hi && b->lo == b->hi;
    const range known = are_points ? meet(low, product_of(a->lo, b->lo)) : hull(low, high);
    combine(result, b->centre, a, a->centre, b, remainder, known);
}

/* max(a, b) = b + max(d, 0) with d = a - b, and max(d, 0) - s d is greatest at an end of d. */
static void take_greater(form *result, const form *a, const form *b) {
    const range known = between(greater(a->lo, b->lo), greater(a->hi, b->hi));
    form gap;
    set_linear(&gap, 1, a, -1, b);
    if (gap.lo >= 0 || gap.hi <= 0) {
        *result = gap.lo >= 0 ? *a : *b;
        settle(result, known);
    } else {
        const double slope = gap.hi / (gap.hi - gap.lo);
        const double most = greater(up(up(1 - slope) * gap.hi), up(slope * -gap.lo));
        combine(result, 1, b, slope, &gap, between(0, most), known);
    }
}

static void take_size(form *result, const form *x) {
    form negative;
    combine(&negative, -1, x, 0, x, between(0, 0), between(-x->hi, -x->lo));
    take_greater(result, x, &negative);
    settle(result, between(least_size_of(range_of(x)), reach_of(range_of(x))));
}

/* `then` where gap >= 0. A side that is not taken may be undefined. */
static void choose(form *result, const form *gap, const form *then, const form *otherwise) {
    if (gap->lo >= 0 || gap->hi < 0) {
        *result = gap->lo >= 0 ? *then : *otherwise;
    } else { /* their mean, give or take half their difference */
        form rise;
        set_linear(&rise, 1, then, -1, otherwise);
        const double half = up(reach_of(range_of(&rise)) / 2);
        combine(result, 0.5, then, 0.5, otherwise, between(-half, half),
                hull(range_of(then), range_of(otherwise)));
    }
}

static void take_sign(form *result, const form *x) {
    set_range(result, between((x->lo > 0) - (x->lo < 0), (x->hi > 0) - (x->hi < 0)));
}
