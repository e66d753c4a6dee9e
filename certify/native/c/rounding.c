/* ---- Bounds on exact results, from arithmetic that rounds to nearest ---- */

#define SPACING 0x1p-52   /* of doubles, relative to their size */
#define TINY 0x1p-1000    /* covers any underflow */
#define LARGEST 1e300     /* beyond it a value counts as undefined, so that no sum overflows */
#define LEAST_EXACT 1e-140 /* from here to its inverse, no part of a product under- or overflows */
#define LIBM_ERROR 0x1p-46 /* relative: 64 spacings, which is all that is assumed of libm */

typedef struct {
    double lo, hi;
} range;

static range between(double lo, double hi) {
    range found;
    found.lo = lo;
    found.hi = hi;
    return found;
}

/* Each keeps a NaN in its first argument, which fmin and fmax would drop. */
static double lesser(double a, double b) { return b < a ? b : a; }
static double greater(double a, double b) { return b > a ? b : a; }
static double clipped(double x, range to) { return lesser(greater(x, to.lo), to.hi); }

static int is_usable(double x) { return fabs(x) < LARGEST; }
static double reach_of(range x) { return greater(-x.lo, x.hi); }
static double least_size_of(range x) { return greater(greater(x.lo, -x.hi), 0); }
static range meet(range a, range b) { return between(greater(a.lo, b.lo), lesser(a.hi, b.hi)); }
static range hull(range a, range b) { return between(lesser(a.lo, b.lo), greater(a.hi, b.hi)); }

/* Above, or below, the exact result of the one operation that gave x. */
static double up(double x) { return x + (fabs(x) * SPACING + TINY); }
static double down(double x) { return x - (fabs(x) * SPACING + TINY); }

/* Above a sum of so many products of numbers that are not negative, added in any order. */
static double above(double sum, int terms) { return sum * (1 + (terms + 2) * 2 * SPACING) + TINY; }

/* Above the rounding error of a sum of so many products, whose sizes add up to `size`. */
static double slip(double size, int terms) { return above(size, terms) * (terms * SPACING) + TINY; }

/* What a + b loses to rounding, exactly (Knuth's two-sum). */
static double lost_in_sum(double a, double b) {
    const double sum = a + b, part = sum - a;
    return (a - (sum - part)) + (b - part);
}

/* The first 26 bits of x (Veltkamp). Through `volatile`, no compiler fuses the product away. */
static double leading_half(double x) {
    volatile double scaled = x * (0x1p27 + 1);
    return scaled - (scaled - x);
}

/* Sets `rounded` to a b, and returns what that loses: exactly, at ordinary sizes (Dekker). */
static range lost_in_product(double a, double b, double *rounded) {
    volatile double product = a * b;
    const double a1 = leading_half(a), a2 = a - a1, b1 = leading_half(b), b2 = b - b1;
    const double lost = a2 * b2 - (((product - a1 * b1) - a2 * b1) - a1 * b2);
    const double doubt = fabs(product) * SPACING + TINY;
    const int is_in_range = fabs(product) > LEAST_EXACT && fabs(product) < 1 / LEAST_EXACT
                            && fabs(a) + fabs(b) < 1 / LEAST_EXACT;
    *rounded = product;
    if (a == 0 || b == 0) {
        return between(0, 0);
    }
    return is_in_range ? between(lost, lost) : between(-doubt, doubt);
}

/* An exact sum stays exact, so that a tie such as k - 3 >= 0 is decided. */
static inline range sum_of(range a, range b) {
    const double lo = a.lo + b.lo, hi = a.hi + b.hi;
    return between(lost_in_sum(a.lo, b.lo) >= 0 ? lo : down(lo),
                   lost_in_sum(a.hi, b.hi) <= 0 ? hi : up(hi));
}

static range around(double centre, double radius) {
    return sum_of(between(centre, centre), between(-radius, radius));
}

/* An exact product stays exact too. */
static range product_of(double a, double b) {
    double rounded;
    const range lost = lost_in_product(a, b, &rounded);
    return sum_of(between(rounded, rounded), lost);
}

/* A product with a relative doubt. Its sign is exact. */
static inline range doubted_product(double a, double b, double doubt) {
    const double product = a * b, error = fabs(product) * doubt + TINY;
    if (a == 0 || b == 0 || doubt == 0) {
        return between(product, product);
    }
    return (a > 0) == (b > 0) ? between(greater(product - error, 0), product + error)
                              : between(product - error, lesser(product + error, 0));
}

/* A program may change the rounding, or flush tiny numbers to 0, as -ffast-math does on linking. */
static int is_arithmetic_sound(void) {
    volatile double one = 1, quarter = SPACING / 4, least_normal = DBL_MIN;
    volatile double subnormal = least_normal / 4, no_number = NAN;
    if (is_usable(no_number) || no_number <= no_number) {
        return 0;
    }
    const int rounds_to_nearest = one + quarter == 1 && one + 3 * quarter == 1 + SPACING;
    return rounds_to_nearest && subnormal * 4 == DBL_MIN && lost_in_sum(one, quarter) == quarter;
}
