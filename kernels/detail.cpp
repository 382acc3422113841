// The twin of cell_details in ped_intent/health/detail.py.
#include "kernels.h"

namespace {

constexpr int SCALES = 3;

struct Plane {
  int height, width;
  std::vector<float> values;
  const float* row(int index) const {  // mirrored at the edges
    return values.data() + size_t(width) * std::clamp(index < height ? std::abs(index) : height - 2, 0, height - 1);
  }
};

Plane halved(const Plane& whole) {
  Plane half{std::max(whole.height / 2, 1), std::max(whole.width / 2, 1), {}};
  half.values.resize(size_t(half.height) * half.width);
  const int right = whole.width > 1;
  for (int row = 0; row < half.height; ++row) {
    const float *upper = whole.row(2 * row), *lower = whole.row(2 * row + 1);
    float* out = half.values.data() + size_t(row) * half.width;
    for (int at = 0; at < half.width; ++at)
      out[at] = (upper[2 * at] + upper[2 * at + right] + lower[2 * at] + lower[2 * at + right]) / 4;
  }
  return half;
}

// Calls `add` with each of `length` pixels that a cell covers, and with the share of the cell that it takes.
template <class Add>
void cover(int cell, int cells, int length, Add add) {
  const double size = double(length) / cells, from = cell * size, to = from + size;
  for (int at = int(from); at < to && at < length; ++at)
    add(at, float((std::min(at + 1.0, to) - std::max<double>(at, from)) / size));
}

// `fill` writes the values of one row of the plane.
template <class Fill>
void cell_means(const Plane& plane, const CellDetails& call, float* out, Fill fill) {
  std::vector<float> line(plane.width), sums;
  for (int row = 0; row < call.rows; ++row) {
    sums.assign(plane.width, 0);
    cover(row, call.rows, plane.height, [&](int source, float share) {
      fill(source, line.data());
      for (int at = 0; at < plane.width; ++at) sums[at] += share * line[at];
    });
    for (int column = 0; column < call.columns; ++column, ++out) {
      *out = 0;
      cover(column, call.columns, plane.width, [&](int at, float share) { *out += share * sums[at]; });
    }
  }
}

WIDE void measure(const CellDetails& call) {
  Plane plane{call.height, call.width, {call.band, call.band + size_t(call.height) * call.width}};
  const int cells = call.rows * call.columns;
  for (int scale = 0; scale < SCALES; ++scale) {
    if (scale) plane = halved(plane);
    const int last = plane.width - 1;
    cell_means(plane, call, call.details + 2 * scale * cells, [&](int row, float* out) {
      const float* in = plane.row(row);
      for (int at = 1; at < last; ++at) out[at] = std::abs(in[at - 1] - 2 * in[at] + in[at + 1]);
      out[0] = 2 * std::abs(in[last > 0] - in[0]), out[last] = 2 * std::abs(in[last - (last > 0)] - in[last]);
    });
    cell_means(plane, call, call.details + (2 * scale + 1) * cells, [&](int row, float* out) {
      const float *above = plane.row(row - 1), *in = plane.row(row), *below = plane.row(row + 1);
      for (int at = 0; at <= last; ++at) out[at] = std::abs(above[at] - 2 * in[at] + below[at]);
    });
    if (scale == 1)
      cell_means(plane, call, call.levels, [&](int row, float* out) { std::copy_n(plane.row(row), last + 1, out); });
  }
}

}  // namespace

KERNEL void cell_details(const CellDetails& call) {
  if (call.height > 0 && call.width > 0) measure(call);
}
