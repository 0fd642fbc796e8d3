/* ---- Causal filters and features, in whole numbers ---- */

{% for constant, value in constants.items() %}
#define {{ constant }} {{ value }}
{% endfor %}
#define BLOCK (2 * SECOND)
#define STEPS (LENGTH / STEP)

/* The features, in the forest's order. Ratios are in thousandths. */
enum {
{{ feature_names | map("upper") | rows }}
    INPUTS
};

static float share(int32_t part, int32_t whole)
{
    return (float)(int32_t)((int64_t)UNIT * part / (whole > 0 ? whole : 1));
}

/* The change over the last `steps` samples, from rest before the first. */
static int32_t rise(const int16_t *signal, int i, int steps)
{
    return (int32_t)signal[i] - (i >= steps ? signal[i - steps] : 0);
}

/* The size of the raw signal's second difference, which is mostly noise. */
static int32_t jitter(const int16_t *raw)
{
    int32_t sum = 0;
    for (int i = 2; i < LENGTH; i++) sum += magnitude(rise(raw, i, 1) - rise(raw, i - 1, 1));
    return sum;
}

/* Two first-order filters near 1 Hz. */
static void high_pass(int16_t *signal)
{
    const int32_t origin = signal[0];
    int32_t first = 0, second = 0;
    for (int i = 0; i < LENGTH; i++) {
        const int32_t value = (signal[i] - origin) * BASELINE_SCALE;
        first += (value - first) / BASELINE_SAMPLES;
        second += (value - first - second) / BASELINE_SAMPLES;
        signal[i] = (int16_t)clipped((value - first - second) / BASELINE_SCALE, LIMIT_MICROVOLTS);
    }
}

/* The mean of the last `width` samples. Working from the end needs no second buffer. */
static void smooth(int16_t *signal, int width)
{
    int32_t sum = 0;
    for (int i = LENGTH - width; i < LENGTH; i++) sum += signal[i];
    for (int i = LENGTH - 1; i >= 0; i--) {
        const int32_t mean = sum / width;
        sum -= rise(signal, i, width);
        signal[i] = (int16_t)mean;
    }
}

/* Asystole, fine VF, or atrial waves with no beat. */
static int is_faint(const int16_t *signal)
{
    int faint_seconds = 0;
    for (int start = 0; start < LENGTH; start += SECOND) {
        faint_seconds += swing(signal + start) < COARSE_MICROVOLTS;
    }
    return 2 * faint_seconds > SECONDS;
}

/* Faster than fibrillation can be, as under muscle noise or a tone. */
static int is_too_fast(const int16_t *signal)
{
    int32_t size_sum = 0, slope_sum = 0;
    for (int i = 0; i < LENGTH; i++) {
        size_sum += magnitude(signal[i]);
        slope_sum += magnitude(rise(signal, i, 1));
    }
    return slope_sum > size_sum / 100 * STEEPEST_PERCENT;
}

/* What is left after adding the signal to itself half a period later: little for a sine. */
static float leak(const int16_t *signal, int32_t size_sum, int32_t slope_sum)
{
    const int32_t half_period = (22 * size_sum + 3 * slope_sum) / (7 * slope_sum + 1);
    const int lag = half_period < 1 ? 1 : (int)clipped(half_period, SECOND);
    int32_t left = 0, whole = 0;
    for (int i = lag; i < LENGTH; i++) {
        left += magnitude((int32_t)signal[i] + signal[i - lag]);
        whole += magnitude(signal[i]) + magnitude(signal[i - lag]);
    }
    return share(left, whole);
}

static void size_features(const int16_t *signal, int32_t jitter_sum, float *features)
{
    int32_t size_sum = 0, slope_sum = 0, low_slopes = 0;
    for (int i = 0; i < LENGTH; i++) {
        size_sum += magnitude(signal[i]);
        slope_sum += magnitude(rise(signal, i, 1));
    }
    for (int i = 0; i < LENGTH; i++) {
        low_slopes += magnitude(rise(signal, i, 1)) * 10 * LENGTH < 3 * slope_sum;
    }
    features[AMPLITUDE] = share(size_sum, size_sum + (int32_t)TYPICAL_MICROVOLTS * LENGTH);
    features[SLOPE] = share(slope_sum, slope_sum + (int32_t)TYPICAL_SLOPE_MICROVOLTS * LENGTH);
    features[ROUGHNESS] = share(jitter_sum, jitter_sum + slope_sum);
    features[LOW_SLOPE] = share(low_slopes, LENGTH);
    features[LEAK] = leak(signal, size_sum, slope_sum);
}

/* Organised rhythms rest between their beats. Measured in blocks of 2 s. */
static void rest_features(const int16_t *signal, float *features)
{
    int32_t fullness = 0, least_rest = BLOCK, all_rest = 0;
    for (int start = 0; start < LENGTH; start += BLOCK) {
        int32_t size_sum = 0, largest = 0, steepest = 0, rest = 0;
        for (int i = start; i < start + BLOCK; i++) {
            const int32_t size = magnitude(signal[i]), slope = magnitude(rise(signal, i, 1));
            size_sum += size;
            if (size > largest) largest = size;
            if (slope > steepest) steepest = slope;
        }
        for (int i = start; i < start + BLOCK; i++) {
            rest += 40 * magnitude(rise(signal, i, 1)) < 3 * steepest;
        }
        fullness += (int32_t)share(size_sum, BLOCK * largest);
        if (rest < least_rest) least_rest = rest;
        all_rest += rest;
    }
    features[FULLNESS] = (float)(fullness / (LENGTH / BLOCK));
    features[LEAST_REST] = share(least_rest, BLOCK);
    features[MEAN_REST] = share(all_rest, LENGTH);
}

/* How evenly the band of the QRS complex, near 14.6 Hz, is spread over each second.
 * Leaves the size of that band in s->series. */
static void band_features({{ name }}_state *s, float *features)
{
    int32_t last = 0, before_last = 0, high = 0, low = 0;
    for (int step = 0; step < STEPS; step++) s->series[step] = 0;
    for (int start = 0; start < LENGTH; start += SECOND) {
        int32_t sum = 0, largest = 0;
        for (int i = 0; i < SECOND; i++) {
            const int32_t input = BAND_SCALE * rise(s->samples, start + i, 2);
            const int32_t value = (14 * last - 7 * before_last + input) / 8;
            before_last = last;
            last = value;
            s->band[i] = magnitude(value);
            s->series[(start + i) / STEP] += s->band[i];
            sum += s->band[i];
            if (s->band[i] > largest) largest = s->band[i];
        }
        for (int i = 0; i < SECOND; i++) {
            high += SECOND * s->band[i] >= sum;
            low += 5 * s->band[i] < largest;
        }
    }
    features[BAND_HIGH] = share(high, LENGTH);
    features[BAND_LOW] = share(low, LENGTH);
}

static void centre(int32_t *series)
{
    int32_t sum = 0;
    for (int i = 0; i < STEPS; i++) sum += series[i];
    for (int i = 0; i < STEPS; i++) series[i] -= sum / STEPS;
}

/* Clipping at the mean size keeps a pacing spike or an artefact from ruling the result. */
static void clip_and_scale(int32_t *series)
{
    int32_t sum = 0;
    centre(series);
    for (int i = 0; i < STEPS; i++) sum += magnitude(series[i]);
    const int32_t limit = sum / STEPS + 1;
    for (int i = 0; i < STEPS; i++) series[i] = UNIT * clipped(series[i], limit) / limit;
    centre(series);
}

static int32_t lagged_product(const int32_t *series, int lag)
{
    int32_t sum = 0;
    for (int i = lag; i < STEPS; i++) sum += series[i] * series[i - lag];
    return sum;
}

/* Whether a series repeats itself at a shockable rate or a slower one: six features. */
static void rhythm_features(int32_t *series, float *features)
{
    clip_and_scale(series);
    const int32_t scale = lagged_product(series, 0) / UNIT + 1;
    int32_t fast = INT32_MIN, slow = INT32_MIN, trough = INT32_MAX, best_lag = FASTEST_LAG;
    for (int lag = 0; lag <= SLOWEST_LAG; lag++) {
        const int32_t correlation = lagged_product(series, lag) / scale;
        if (lag <= TROUGH_LAG && correlation < trough) trough = correlation;
        if (lag < FASTEST_LAG) continue;
        if (correlation > fast && correlation > slow) best_lag = lag;
        if (lag <= FAST_LAG && correlation > fast) fast = correlation;
        if (lag > FAST_LAG && correlation > slow) slow = correlation;
    }
    features[0] = (float)fast;
    features[1] = (float)slow;
    features[2] = (float)trough;
    features[3] = (float)(fast - trough);
    features[4] = (float)(fast - slow);
    features[5] = share(FASTEST_LAG, best_lag);
}

/* Filters s->samples in place. The features are whole numbers, which floats hold exactly. */
static void measure({{ name }}_state *s, float *features)
{
    const int32_t jitter_sum = jitter(s->samples);
    high_pass(s->samples);
{% for width in smoothing_samples %}
    smooth(s->samples, {{ width }});
{% endfor %}

    size_features(s->samples, jitter_sum, features);
    rest_features(s->samples, features);
    band_features(s, features);
    rhythm_features(s->series, features + BAND_FAST);
    for (int i = 0; i < STEPS; i++) s->series[i] = s->samples[i * STEP];
    rhythm_features(s->series, features + LEVEL_FAST);
    for (int i = 0; i < STEPS; i++) s->series[i] = rise(s->samples, i * STEP, STEP);
    rhythm_features(s->series, features + SLOPE_FAST);
}

static int is_shockable({{ name }}_state *s)
{
    float features[INPUTS];
    measure(s, features);
    return !is_faint(s->samples) && !is_too_fast(s->samples) && classify(features) == 1;
}
