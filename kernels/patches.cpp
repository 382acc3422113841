// The twin of cut_patches in ped_intent/compute/patches.py. Sampling and averaging are one filter here, applied down the
// rows and then along them, so a value may differ from the twin's by its rounding.
#include "kernels.h"

namespace {

constexpr int MOST_SAMPLES = 4;

struct Tap {
  int index;
  float weight;
};

// For each of `count` cells of this size around `centre`, two taps for each of its samples. The edges repeat.
void place_taps(double centre, double cell, int count, int samples, int limit, std::vector<Tap>& taps) {
  taps.resize(2 * count * samples);
  for (int sample = 0; sample < count * samples; ++sample) {
    const double wanted = centre - 0.5 + (sample - (count * samples - 1) / 2.0) * cell / samples;
    const double at = wanted > 0 ? std::min(wanted, limit - 1.0) : 0;
    const int before = int(at);
    const float share = at - before;
    taps[2 * sample] = {before, (1 - share) / samples};
    taps[2 * sample + 1] = {std::min(before + 1, limit - 1), share / samples};
  }
}

template <int CHANNELS>
void cut(const CutPatches& call) {
  std::vector<Tap> across, down;
  std::vector<float> line;
  uint8_t* out = call.patches;
  for (int patch = 0; patch < call.count; ++patch) {
    const int samples = bounded(call.samples[patch], 1, MOST_SAMPLES), taps = 2 * samples;
    const double cell = call.steps[patch];
    place_taps(call.centres[2 * patch], cell, call.columns, samples, call.width, across);
    place_taps(call.centres[2 * patch + 1], cell, call.rows, samples, call.height, down);
    int first = call.width, last = 0;
    for (const Tap& tap : across) first = std::min(first, tap.index), last = std::max(last, tap.index);
    const int span = (last - first + 1) * CHANNELS;
    for (int row = 0; row < call.rows; ++row) {
      line.assign(span + 1, 0);  // one spare, since a pixel is read as four values
      float* sums = line.data();
      for (int tap = row * taps; tap < (row + 1) * taps; ++tap) {
        const uint8_t* source = call.image + (size_t(down[tap].index) * call.width + first) * CHANNELS;
        const float weight = down[tap].weight;
#pragma omp simd
        for (int at = 0; at < span; ++at) sums[at] += weight * source[at];
      }
      for (int column = 0; column < call.columns; ++column) {
        constexpr int LANES = CHANNELS == 1 ? 1 : 4;
        float pixel[LANES] = {};
        for (int tap = column * taps; tap < (column + 1) * taps; ++tap) {
          const float *source = sums + (across[tap].index - first) * CHANNELS, weight = across[tap].weight;
#pragma omp simd
          for (int lane = 0; lane < LANES; ++lane) pixel[lane] += weight * source[lane];
        }
        for (int channel = 0; channel < CHANNELS; ++channel) *out++ = uint8_t(pixel[channel] + 0.5f);
      }
    }
  }
}

WIDE void cut_any(const CutPatches& call) { call.channels == 1 ? cut<1>(call) : cut<3>(call); }

}  // namespace

KERNEL void cut_patches(const CutPatches& call) {
  const bool known_layout = call.channels == 1 || call.channels == 3;
  if (known_layout && call.height > 0 && call.width > 0 && call.columns > 0) cut_any(call);
}
