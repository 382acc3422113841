// The twin of grey_thumbnail in ped_intent/compute/patches.py, from which a value may differ by its rounding.
#include "kernels.h"

namespace {

constexpr int TAPS = 4;     // two bilinear samples along each side of a pixel
constexpr int WHOLE = 256;  // the sum of their weights, and of the colours'
constexpr int BLUE = 29, GREEN = 150, RED = 77;

struct Taps {
  int index[TAPS];
  uint16_t weight[TAPS];
};

Taps taps_of(int cell, int cells, int limit) {
  Taps taps;
  for (int sample = 0; sample < 2; ++sample) {
    const double at = std::clamp((2 * cell + sample + 0.5) * limit / (2.0 * cells) - 0.5, 0.0, limit - 1.0);
    const int before = int(at), share = int((at - before) * WHOLE / 2 + 0.5);
    taps.index[2 * sample] = before, taps.index[2 * sample + 1] = std::min(before + 1, limit - 1);
    taps.weight[2 * sample] = WHOLE / 2 - share, taps.weight[2 * sample + 1] = share;
  }
  return taps;
}

WIDE void reduce(const GreyThumbnail& call) {
  const int width = call.width, span = width * call.channels, columns = call.columns;
  std::vector<Taps> across(columns);
  for (int column = 0; column < columns; ++column) across[column] = taps_of(column, columns, width);
  std::vector<uint16_t> line(span), mixed(width);
  uint16_t *sums = line.data(), *grey = call.channels == 1 ? sums : mixed.data();
  for (int row = 0; row < call.rows; ++row) {
    const Taps down = taps_of(row, call.rows, call.height);
    const uint8_t* source[TAPS];
    for (int tap = 0; tap < TAPS; ++tap) source[tap] = call.image + size_t(down.index[tap]) * span;
#pragma omp simd
    for (int at = 0; at < span; ++at)
      sums[at] = down.weight[0] * source[0][at] + down.weight[1] * source[1][at] + down.weight[2] * source[2][at] +
                 down.weight[3] * source[3][at];
    if (call.channels == 3) {
#pragma omp simd
      for (int at = 0; at < width; ++at)
        grey[at] = (BLUE * sums[3 * at] + GREEN * sums[3 * at + 1] + RED * sums[3 * at + 2]) / unsigned(WHOLE);
    }
    uint8_t* out = call.small + size_t(row) * columns;
    for (const Taps& taps : across) {
      unsigned sum = WHOLE * WHOLE / 2;
      for (int tap = 0; tap < TAPS; ++tap) sum += taps.weight[tap] * grey[taps.index[tap]];
      *out++ = sum / (WHOLE * WHOLE);
    }
  }
}

}  // namespace

KERNEL void grey_thumbnail(const GreyThumbnail& call) {
  if ((call.channels == 1 || call.channels == 3) && call.height > 0 && call.width > 0 && call.columns > 0) reduce(call);
}
