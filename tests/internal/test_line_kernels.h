/* The kernels that work on lines, each alone against a scalar loop. */
#ifndef TESTS_LINE_KERNELS_H
#define TESTS_LINE_KERNELS_H

#include "kernel_support.h"

/* The defining sum, from the places `from` to the places `to`. */
static double *fourier_by_scalars(const so3dfsi_fft *fft, const double *line, const int32_t *from,
                                  const int32_t *to, double sign) {
  const int lanes = fft->kernels->lanes, length = fft->length;
  double *result = new_zeros(2 * (size_t)lanes * (size_t)length);
  for (int m = 0; m < length; m++)
    for (int k = 0; k < length; k++) {
      const int turns = k * m % length;
      const double angle = sign * 2 * PI * (turns - (2 * turns > length ? length : 0)) / length,
                   re = cos(angle), im = sin(angle);
      for (int lane = 0; lane < lanes; lane++) {
        const double *x = line + from[k] + lane;
        result[to[m] + lane] += x[0] * re - x[lanes] * im;
        result[to[m] + lane + lanes] += x[0] * im + x[lanes] * re;
      }
    }
  return result;
}

static void assert_transforms(const so3dfsi_kernels *kernels, so3dfs_fft choice, int length) {
  const size_t doubles = 2 * (size_t)kernels->lanes * (size_t)length;
  so3dfsi_arena arena = {NULL, 0};
  so3dfsi_fft fft;
  so3dfsi_fft_layout(&fft, &arena, kernels, choice, length, 1);
  assert_ok(so3dfsi_arena_open(&arena));
  so3dfsi_fft_layout(&fft, &arena, kernels, choice, length, 1);
  ck_assert(so3dfsi_fft_prepare(&fft));
  for (int adjoint = 0; adjoint < 2; adjoint++) {
    double *line = random_doubles(doubles);
    const double *expected = adjoint
                                 ? fourier_by_scalars(&fft, line, fft.places.outputs, fft.places.inputs, 1)
                                 : fourier_by_scalars(&fft, line, fft.places.inputs, fft.places.outputs, -1);
    so3dfsi_fft_run(&fft, line, adjoint, 0);
    assert_same_array(line, expected, doubles, "the FFT of length", length);
  }
  so3dfsi_fft_release(&fft);
  so3dfsi_arena_close(arena);
}

/* Every radix with and without twiddles, beside other factors, and in a line that goes piece by piece. The
 * last length is a prime that narrow vectors leave to FFTW, if that is there. */
START_TEST(the_passes_make_a_fourier_transform) {
  static const int lengths[] = {49, 64, 72, 98, 121, 128, 175, 420, 131};
  for (int length = 1; length <= 36; length++)
    assert_transforms(kernels_number(_i), SO3DFS_FFT_DEFAULT, length);
  for (int i = 0; i < LENGTH(lengths); i++)
    assert_transforms(kernels_number(_i), SO3DFS_FFT_DEFAULT, lengths[i]);
}
END_TEST

START_TEST(fftw_makes_the_same_transform) {
  for (int length = 1; length <= 36; length++) assert_transforms(kernels_number(_i), SO3DFS_FFT_FFTW, length);
}
END_TEST

START_TEST(splitting_makes_sequences_and_merging_a_line) {
  const so3dfsi_kernels *kernels = kernels_number(_i);
  for (int length = 1; length <= SO3DFSI_MAX_LANES + 1; length++)
    for (int exchanged = 0; exchanged < 2; exchanged++) {
      const int lanes = kernels->lanes, stride = 2 * length + 3;
      const size_t line_doubles = 2 * (size_t)lanes * (size_t)length,
                   doubles = (size_t)lanes * (size_t)stride - 3;
      const so3dfsi_split_line sequences = {random_doubles(doubles), stride, length, exchanged};
      const double *line = random_doubles(line_doubles);
      double *expected = new_copy(sequences.first, doubles), *back = new_doubles(line_doubles);
      for (int lane = 0; lane < lanes; lane++)
        for (int i = 0; i < length; i++)
          for (int part = 0; part < 2; part++)
            expected[lane * stride + 2 * i + (exchanged ? 1 - part : part)] =
                line[(2 * i + part) * lanes + lane];
      kernels->split(line, sequences);
      ck_assert(same_bits(sequences.first, expected, doubles));
      kernels->merge(sequences, back);
      ck_assert(same_bits(back, line, line_doubles));
    }
}
END_TEST

/* Adds what a link brings from one bundle to another. */
static void link_by_scalars(const so3dfsi_link *link, int lanes, bool conjugated, bool adjoint,
                            const double *from, double *to) {
  for (int lane = 0; lane < lanes; lane++) {
    const double a = link->re[lane % 2],
                 b = adjoint && !conjugated ? -link->im[lane % 2] : link->im[lane % 2];
    const double re = from[lane], im = conjugated ? -from[lanes + lane] : from[lanes + lane];
    to[lane] += a * re - b * im;
    to[lanes + lane] += a * im + b * re;
  }
}

/* The links come in pairs that share the bundle that they write. The last bundle has no link. */
static void assert_applies(const so3dfsi_kernels *kernels, so3dfsi_mode mode, bool conjugated, bool adjoint) {
  const int count = SO3DFSI_LINKS_AHEAD + 6, bundle = 2 * kernels->lanes;
  const size_t in_doubles = (size_t)bundle * (size_t)count,
               out_doubles = (size_t)bundle * (size_t)(count / 2 + 1);
  const int32_t *from = shuffled_places(kernels, count), *to = shuffled_places(kernels, count / 2);
  const so3dfsi_map map = {new_bytes((size_t)count * sizeof(so3dfsi_link)), count};
  double *in = random_doubles(in_doubles), *out = random_doubles(out_doubles),
         *expected = new_copy(out, out_doubles);
  if (mode == SO3DFSI_COPY) memset(expected, 0, (out_doubles - (size_t)bundle) * sizeof *expected);
  for (int i = 0; i < count; i++) {
    const double *factor = random_doubles(4);
    map.links[i] = (so3dfsi_link){{factor[0], factor[1]}, {factor[2], factor[3]}, {0, 0}};
    map.links[i].places[adjoint] = from[i];
    map.links[i].places[!adjoint] = to[i / 2];
    link_by_scalars(&map.links[i], kernels->lanes, conjugated, adjoint, in + from[i], expected + to[i / 2]);
  }
  kernels->apply(map, mode, conjugated, adjoint ? out : in, adjoint ? in : out, adjoint);
  assert_same_array(out, expected, out_doubles, "a map in mode", (int)mode);
}

START_TEST(a_map_is_the_sum_of_its_links) {
  for (int mode = SO3DFSI_COPY; mode <= SO3DFSI_ADD; mode++)
    for (int conjugated = 0; conjugated < 2; conjugated++)
      for (int adjoint = 0; adjoint < 2; adjoint++)
        assert_applies(kernels_number(_i), (so3dfsi_mode)mode, conjugated, adjoint);
}
END_TEST

static void assert_row(const so3dfsi_kernels *kernels, int count, bool mirrored) {
  const int lanes = kernels->lanes, padded = (count + lanes - 1) / lanes * lanes;
  const size_t doubles = 2 * (size_t)padded;
  double *d = new_zeros((size_t)padded) + (mirrored ? padded - count : 0), expected_sum[2] = {0, 0};
  for (int l = 0; l < count; l++) d[l] = random_uniform(-1, 1);
  const so3dfsi_row row = {random_doubles(doubles), d, random_doubles(doubles), count, mirrored, {0.6, -1.3}};
  double *expected = new_copy(row.entries, doubles);
  for (ptrdiff_t l = 0; l < count; l++) {
    const double *phase = row.phases + l / lanes * 2 * lanes + l % lanes, *entry = row.entries + 2 * l;
    const double d_l = mirrored ? (l % 2 ? -1 : 1) * d[count - 1 - l] : d[l];
    const double re = d_l * (row.factor.re * phase[0] - row.factor.im * phase[lanes]);
    const double im = d_l * (row.factor.re * phase[lanes] + row.factor.im * phase[0]);
    expected_sum[0] += entry[0] * re - entry[1] * im;
    expected_sum[1] += entry[0] * im + entry[1] * re;
    expected[2 * l] += re;
    expected[2 * l + 1] -= im;
  }
  const so3dfsi_complex sum = kernels->sum_row(&row);
  assert_within(hypot(sum.re - expected_sum[0], sum.im - expected_sum[1]),
                KERNEL_ROUNDING * norm(row.entries, doubles), "the sum of a row of %d", count);
  kernels->add_row(&row);
  assert_same_array(row.entries, expected, doubles, "adding to a row of", count);
}

START_TEST(a_row_is_summed_and_added_to_at_any_length) {
  for (int count = 1; count <= 2 * SO3DFSI_MAX_LANES + 1; count++)
    for (int mirrored = 0; mirrored < 2; mirrored++) assert_row(kernels_number(_i), count, mirrored);
}
END_TEST

START_TEST(rescaling_copies_adds_and_clears) {
  const so3dfsi_kernels *kernels = kernels_number(_i);
  const int count = 7, zeros = 3, bundle = 2 * kernels->lanes;
  const size_t doubles = (size_t)bundle * (size_t)(count + zeros + 1);
  const int32_t *from = shuffled_places(kernels, count), *to = shuffled_places(kernels, count + zeros + 1);
  const double *factors = random_doubles((size_t)count), *in = random_doubles((size_t)bundle * (size_t)count);
  for (int mode = SO3DFSI_COPY; mode <= SO3DFSI_ADD; mode++) {
    double *out = random_doubles(doubles), *expected = new_copy(out, doubles);
    for (int i = 0; i < count + zeros; i++)
      for (int d = 0; d < bundle; d++)
        expected[to[i] + d] =
            i < count ? (mode == SO3DFSI_ADD) * out[to[i] + d] + factors[i] * in[from[i] + d] : 0;
    kernels->rescale(factors, from, to, count, zeros, (so3dfsi_mode)mode, in, out);
    assert_same_array(out, expected, doubles, "rescaling in mode", mode);
  }
}
END_TEST

START_TEST(transposing_exchanges_lanes_and_places) {
  const so3dfsi_kernels *kernels = kernels_number(_i);
  const int lanes = kernels->lanes, squares = 6, stride = 2 * lanes * lanes + 8, points = squares * lanes;
  const size_t line_doubles = 2 * (size_t)lanes * (size_t)points, doubles = (size_t)squares * (size_t)stride;
  const int32_t *places = shuffled_places(kernels, points);
  double *line = random_doubles(line_doubles), *back = new_doubles(line_doubles);
  double *half = random_doubles(doubles), *expected = new_copy(half, doubles);
  for (int point = 0; point < points; point++)
    for (int i = 0; i < lanes; i++)
      for (int part = 0; part < 2; part++)
        expected[point / lanes * stride + (2 * i + part) * lanes + point % lanes] =
            line[places[point] + part * lanes + i];
  const so3dfsi_squares in_half = {half, stride, squares};
  kernels->transpose(line, places, in_half, false);
  ck_assert(same_bits(half, expected, doubles));
  kernels->transpose(back, places, in_half, true);
  ck_assert(same_bits(back, line, line_doubles));
}
END_TEST

static void assert_transfers(const so3dfsi_kernels *kernels, ptrdiff_t across, int count,
                             so3dfsi_transfer transfer) {
  const ptrdiff_t lanes = kernels->lanes, bundles = (count + lanes - 1) / lanes, stride = 2 * lanes + 8;
  const ptrdiff_t span = (count - 1) * (across < 0 ? -across : across), first = across < 0 ? span : 0;
  const size_t array_doubles = 2 * (size_t)(span + 1), line_doubles = (size_t)(bundles * stride);
  double *array = random_doubles(array_doubles), *expected_array = new_copy(array, array_doubles);
  double *line = random_doubles(line_doubles), *expected_line = new_copy(line, line_doubles);
  const double *factors = random_doubles((size_t)(2 * lanes * bundles)), re_sign = 0.5, im_sign = -3;
  for (ptrdiff_t i = 0; i < count; i++) {
    const double a = factors[i / lanes * 2 * lanes + i % lanes],
                 b = factors[(i / lanes * 2 + 1) * lanes + i % lanes];
    double *number = expected_array + 2 * (first + i * across),
           *lane = expected_line + i / lanes * stride + i % lanes;
    if (transfer == SO3DFSI_STORE) {
      number[0] = a * re_sign * lane[0] + b * im_sign * lane[lanes];
      number[1] = a * im_sign * lane[lanes] - b * re_sign * lane[0];
    } else {
      lane[0] = (transfer == SO3DFSI_LOAD_AND_ADD) * lane[0] + re_sign * (a * number[0] - b * number[1]);
      lane[lanes] =
          (transfer == SO3DFSI_LOAD_AND_ADD) * lane[lanes] + im_sign * (a * number[1] + b * number[0]);
    }
  }
  so3dfsi_complex *numbers = (so3dfsi_complex *)array + first;
  const so3dfsi_run_of_lanes run = {numbers, numbers, across, line, stride, factors, {re_sign, im_sign},
                                    count};
  kernels->transfer(&run, transfer);
  assert_same_array(array, expected_array, array_doubles, "the numbers of a run of", count);
  assert_same_array(line, expected_line, line_doubles, "the lanes of a run of", count);
}

START_TEST(a_run_is_loaded_and_stored_at_any_length_and_step) {
  static const int steps[] = {1, -1, 3, -2};
  for (int transfer = SO3DFSI_LOAD; transfer <= SO3DFSI_STORE; transfer++)
    for (int i = 0; i < LENGTH(steps); i++)
      for (int count = 1; count <= 2 * SO3DFSI_MAX_LANES + 1; count++)
        assert_transfers(kernels_number(_i), steps[i], count, (so3dfsi_transfer)transfer);
}
END_TEST

START_TEST(exchanging_transposes_a_square_with_signs) {
  const so3dfsi_kernels *kernels = kernels_number(_i);
  const int lanes = kernels->lanes, length = 3, stride = 2 * lanes * (length + 1);
  const size_t doubles = (size_t)lanes * (size_t)stride;
  for (int mode = SO3DFSI_COPY; mode <= SO3DFSI_ADD; mode++) {
    const so3dfsi_square_pair pair = {
        random_doubles(doubles), random_doubles(doubles), stride, length, {{2, 3, 5}, {-7, 11, 13}}};
    double *expected = new_copy(pair.to, doubles);
    for (int i = 0; i < lanes; i++)
      for (int p = 0; p < lanes; p++)
        for (int vector = 0; vector < 2 * length; vector++) {
          double *to = &expected[p * stride + vector * lanes + i];
          *to = (mode == SO3DFSI_ADD) * *to +
                pair.signs[vector % 2][i % 2 + p % 2] * pair.from[i * stride + vector * lanes + p];
        }
    kernels->exchange(&pair, (so3dfsi_mode)mode);
    assert_same_array(pair.to, expected, doubles, "exchanging in mode", mode);
  }
}
END_TEST

/* A(t, o) for a lane of a line. */
static double product_entry(const so3dfsi_product *product, int lanes, int line, int t, int o, int lane) {
  static const int sharings[] = {[SO3DFSI_REAL_LINES] = 1,
                                 [SO3DFSI_SHARED_BY_1] = 1,
                                 [SO3DFSI_SHARED_BY_2] = 2,
                                 [SO3DFSI_SHARED_BY_4] = 4,
                                 [SO3DFSI_TWO_LINES] = 2};
  const int entry = t * SO3DFSI_TRIPLE + o;
  if (product->kind == SO3DFSI_DENSE) return product->right[2 * entry + lane % 2];
  if (product->kind == SO3DFSI_KEPT) return product->kept[entry * lanes + lane];
  return product->right[entry * lanes + lane] *
         product->left[entry * product->left_width + line / sharings[product->kind]];
}

START_TEST(every_kind_of_product_is_its_sum) {
  const so3dfsi_kernels *kernels = kernels_number(_i);
  const int lanes = kernels->lanes, terms = 5, stride = 2 * lanes * terms;
  for (int turn = 0; turn < 2 * (SO3DFSI_KEPT + 1); turn++) {
    const int kind = turn / 2;
    const bool adds = turn % 2;
    const int lines = so3dfsi_lines_at_once(lanes, (so3dfsi_product_kind)kind);
    const size_t doubles = (size_t)lines * (size_t)stride,
                 entries = (size_t)lanes * SO3DFSI_TRIPLE * (size_t)terms;
    const so3dfsi_product product = {random_doubles(entries),
                                     random_doubles(entries),
                                     random_doubles(doubles),
                                     random_doubles(doubles),
                                     stride,
                                     terms,
                                     (so3dfsi_product_kind)kind,
                                     new_doubles(8 * (size_t)terms),
                                     kind == SO3DFSI_SHARED_BY_4 ? 1 : lanes,
                                     random_doubles(entries),
                                     adds};
    double *expected = new_copy(product.out, doubles);
    for (int line = 0; line < lines; line++)
      for (int o = 0; o < SO3DFSI_TRIPLE; o++)
        for (int d = 0; d < 2 * lanes; d++) {
          const bool is_summed = kind != SO3DFSI_REAL_LINES || d < lanes;
          double sum = adds && is_summed ? product.out[line * stride + 2 * lanes * o + d] : 0;
          for (int t = 0; t < terms && is_summed; t++)
            sum += product_entry(&product, lanes, line, t, o, d % lanes) *
                   product.in[line * stride + 2 * lanes * t + d];
          expected[line * stride + 2 * lanes * o + d] = sum;
        }
    kernels->multiply(&product);
    assert_same_array(product.out, expected, doubles, "the product of kind", kind);
    for (int e = 0; kind == SO3DFSI_SHARED_BY_4 && lines < 4 && e < (int)entries; e++)
      assert_within(fabs(product.kept[e] - product.right[e] * product.left[e / lanes]), 2e-16,
                    "what is kept");
  }
}
END_TEST

/* The state of the last j is too small to reach the panel. */
START_TEST(rising_follows_the_recurrence) {
  const so3dfsi_kernels *kernels = kernels_number(_i);
  enum { FIRST = 7, DEGREES = 4, JS = 2 * SO3DFSI_TRIPLE, RUNGS = 8 + 9 + 10 + JS };
  const ptrdiff_t lanes = kernels->lanes;
  const size_t state_doubles = (size_t)lanes * 2 * JS, panel_doubles = (size_t)lanes * JS * DEGREES;
  const so3dfsi_rise rise = {FIRST,
                             DEGREES,
                             2,
                             (const so3dfsi_rung *)random_doubles((size_t)3 * RUNGS),
                             random_doubles((size_t)lanes * 2 * DEGREES),
                             random_doubles(state_doubles),
                             new_doubles(panel_doubles),
                             DEGREES * lanes,
                             lanes,
                             0};
  double *state = new_copy(rise.state, state_doubles), *panel = new_zeros(panel_doubles);
  for (ptrdiff_t i = 0; i < (ptrdiff_t)state_doubles; i++)
    rise.state[i] *= ldexp(1, i < 2 * lanes * (JS - 1) ? 600 : 470);
  for (ptrdiff_t j = 0; j < JS - 1; j++)
    for (ptrdiff_t lane = 0; lane < lanes; lane++)
      for (ptrdiff_t i = 0; i < DEGREES; i++) {
        const so3dfsi_rung rung =
            rise.rungs[so3dfsi_first_rung(FIRST + (int)i) - so3dfsi_first_rung(FIRST) + j];
        const double *factors = rise.factors + 2 * i * lanes + lane;
        double *latest = state + 2 * j * lanes + lane,
               next = rung.a * factors[0] * latest[0] + rung.b * factors[lanes] * latest[lanes];
        latest[lanes] = latest[0];
        latest[0] = panel[(j * DEGREES + i) * lanes + lane] = next;
      }
  kernels->rise(&rise);
  for (size_t i = 0; i < state_doubles; i++) rise.state[i] = ldexp(rise.state[i], -600);
  assert_same_array(rise.state, state, state_doubles - 2 * (size_t)lanes, "the state of triples:", 2);
  assert_same_array(rise.panel, panel, panel_doubles, "the panel of triples:", 2);
  ck_assert(norm(rise.panel + lanes * DEGREES * (JS - 1), (size_t)lanes * DEGREES) == 0);
}
END_TEST

/* ---- Products of complex matrices ---- */

/* A mirrored product starts at the column 1 - columns. */
static void multiply_complex_by_scalars(const so3dfsi_complex_product *p) {
  for (ptrdiff_t r = 0; r < p->rows; r++)
    for (ptrdiff_t c = p->is_mirrored ? 1 - p->columns : 0; c < p->columns; c++) {
      double re = 0, im = 0;
      for (ptrdiff_t t = 0; t < p->terms; t++) {
        const so3dfsi_complex a = p->left[r * p->left_stride + t];
        so3dfsi_complex b = p->right[t * p->right_stride + (c < 0 ? -c : c)];
        if (c < 0) b = c % 2 ? (so3dfsi_complex){-b.re, b.im} : (so3dfsi_complex){b.re, -b.im};
        re += a.re * b.re - a.im * b.im;
        im += a.re * b.im + a.im * b.re;
      }
      p->out[r * p->out_stride + c] = (so3dfsi_complex){p->scale * re, p->scale * im};
    }
}

/* The rows of the output have a gap between them, which must keep its numbers. */
static void assert_multiplies_complex(const so3dfsi_kernels *kernels, ptrdiff_t rows, ptrdiff_t terms,
                                      ptrdiff_t width, bool is_mirrored) {
  const ptrdiff_t before = is_mirrored ? width - 1 : 0, stride = before + width + 1;
  const size_t doubles = (size_t)(2 * (rows * stride - 1));
  double *actual = random_doubles(doubles), *expected = new_copy(actual, doubles);
  so3dfsi_complex_product product = {
      .left = (so3dfsi_complex *)random_doubles((size_t)(2 * (rows * (terms + 1) - 1))),
      .right = (so3dfsi_complex *)random_doubles((size_t)(2 * terms * width)),
      .out = (so3dfsi_complex *)expected + before,
      .left_stride = terms + 1,
      .right_stride = width,
      .out_stride = stride,
      .rows = rows,
      .terms = terms,
      .columns = width,
      .scale = -0.7,
      .is_mirrored = is_mirrored};
  multiply_complex_by_scalars(&product);
  product.out = (so3dfsi_complex *)actual + before;
  so3dfsi_multiply_complex(kernels, &product);
  assert_same_array(actual, expected, doubles, "the product of columns:", (int)width);
}

START_TEST(complex_matrices_of_any_shape_are_multiplied_and_mirrored) {
  const so3dfsi_kernels *kernels = kernels_number(_i);
  for (int rows = 1; rows <= 7; rows++)
    for (int width = 1; width <= 2 * kernels->lanes + 1; width++)
      for (int is_mirrored = 0; is_mirrored < 2; is_mirrored++)
        assert_multiplies_complex(kernels, rows, random_int(0, 6), width, is_mirrored);
}
END_TEST

void add_line_kernel_tests(TCase *tests) {
  add_for_each_isa(tests, complex_matrices_of_any_shape_are_multiplied_and_mirrored);
  add_for_each_isa(tests, rising_follows_the_recurrence);
  add_for_each_isa(tests, the_passes_make_a_fourier_transform);
  if (SO3DFSI_HAS_FFTW) add_for_each_isa(tests, fftw_makes_the_same_transform);
  add_for_each_isa(tests, splitting_makes_sequences_and_merging_a_line);
  add_for_each_isa(tests, a_map_is_the_sum_of_its_links);
  add_for_each_isa(tests, a_row_is_summed_and_added_to_at_any_length);
  add_for_each_isa(tests, rescaling_copies_adds_and_clears);
  add_for_each_isa(tests, transposing_exchanges_lanes_and_places);
  add_for_each_isa(tests, a_run_is_loaded_and_stored_at_any_length_and_step);
  add_for_each_isa(tests, exchanging_transposes_a_square_with_signs);
  add_for_each_isa(tests, every_kind_of_product_is_its_sum);
}

#endif
