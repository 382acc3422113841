// Semi-global matching (Hirschmüller) along three paths: from the left, from the right and from above.
//
// The image's rows are the SIMD lanes, and each row is delayed by one step more than the row above: at step s, lane y
// holds column s - y. A pixel's left neighbour is then the same lane one step earlier, and its upper neighbour the lane
// before, one step earlier. Every inner loop is thus element by element, and any compiler vectorises it for any CPU.
#include "kernels.h"

namespace {

constexpr int BLOCK = 32, MOST_LANES = 160;
constexpr int HALO = 3;                     // lanes above and below that only feed the gradient and the block sum
constexpr int RUN_UP = 6;                   // rows by which a band of a tall image overlaps the one above
constexpr int CHUNK = 96, LOOK_AHEAD = 32;  // steps settled at a time, and where the path from the right starts
constexpr int GRADIENT_CAP = 31, MARGIN = 8;
constexpr int16_t FAR = 20000, UNKNOWN = -16;

#define EACH_LANE(count) _Pragma("omp simd") for (int lane = 0; lane < (count); ++lane)

template <class T>
T least(T a, T b) {
  return a < b ? a : b;
}
template <class T>
T most(T a, T b) {
  return a > b ? a : b;
}
uint8_t excess(uint8_t a, uint8_t b) { return most(a, b) - b; }

// Equal slices, reused in turn, with slack at both ends for reads that are shifted by a lane or two.
template <class T>
class Ring {
 public:
  void reset(int slices, int size, bool zeroed = true) {
    slices_ = slices, size_ = size;
    size_t needed = size_t(slices) * size + 4 * BLOCK;
    if (zeroed)
      data_.assign(needed, 0);
    else if (data_.size() < needed)
      data_.resize(needed);
    first_ = reinterpret_cast<T*>((reinterpret_cast<uintptr_t>(data_.data() + BLOCK) + 63) & ~uintptr_t(63));
  }
  T* operator[](int index) const { return first_ + size_t(index % slices_) * size_; }

 private:
  std::vector<T> data_;
  T* first_;
  int slices_, size_;
};

// A signal, and the range it takes within half a pixel, for the cost of Birchfield and Tomasi.
struct Channel {
  Ring<uint8_t> value, low, high;

  void span(int steps, int lanes) {
    low.reset(steps, lanes, false), high.reset(steps, lanes, false);
    const uint8_t* here = value[1];
    uint8_t *lows = low[1], *highs = high[1];
    EACH_LANE ((steps - 2) * lanes) {
      uint8_t before = (here[lane] + here[lane - lanes]) / 2, after = (here[lane] + here[lane + lanes]) / 2;
      lows[lane] = least(here[lane], least(before, after)), highs[lane] = most(here[lane], most(before, after));
    }
  }
};

struct Skewed {
  Channel grey, gradient;

  // Slice `lead` is step 0.
  void load(const uint8_t* image, int height, int width, int top, int lanes, int lead, int steps) {
    grey.value.reset(steps, lanes, false), gradient.value.reset(steps, lanes);
    for (int lane = 0; lane < lanes; ++lane) {
      const uint8_t* row = image + size_t(std::clamp(top + lane - HALO, 0, height - 1)) * width;
      uint8_t* out = grey.value[0] + lane;
      for (int x = -lead - lane; x < 0; ++x, out += lanes) *out = row[0];
      for (int x = 0; x < width; ++x, out += lanes) *out = row[x];
      for (int x = width; x < steps - lead - lane; ++x, out += lanes) *out = row[width - 1];
    }
    const uint8_t* here = grey.value[2];
    uint8_t* out = gradient.value[2];
    EACH_LANE ((steps - 4) * lanes) {
      int16_t above = here[lane - 1] - here[lane - 2 * lanes - 1], below = here[lane + 2 * lanes + 1] - here[lane + 1];
      int16_t sobel = 2 * (here[lane + lanes] - here[lane - lanes]) + above + below;
      out[lane] = least<int16_t>(most<int16_t>(sobel, -GRADIENT_CAP), GRADIENT_CAP) + GRADIENT_CAP;
    }
    grey.span(steps, lanes), gradient.span(steps, lanes);
  }
};

struct Sample {
  const uint8_t *value, *low, *high;

  Sample(const Channel& channel, int slice)
      : value(channel.value[slice]), low(channel.low[slice]), high(channel.high[slice]) {}

  uint8_t distance(int mine, const Sample& other, int theirs) const {
    return least<uint8_t>(excess(value[mine], other.high[theirs]) | excess(other.low[theirs], value[mine]),
                          excess(other.value[theirs], high[mine]) | excess(low[mine], other.value[theirs]));
  }
};

// The cheapest way to reach each disparity along one direction.
class Path {
 public:
  void restart(const Matching& how, int lanes) {
    how_ = how, lanes_ = lanes, now_ = 0;
    costs_.reset(2, (how.disparities + 2) * lanes), minima_.reset(2, lanes);
    for (int slice : {0, 1})
      for (int beyond : {0, how.disparities + 1}) std::fill_n(costs_[slice] + beyond * lanes, lanes, FAR);
  }

  // The lane that continues from this one starts afresh.
  void cut(int lane) {
    for (int d = 1; d <= how_.disparities; ++d) costs_[now_][d * lanes_ + lane] = 0;
    minima_[now_][lane] = 0;
  }

  // Each lane continues from the one `shift` before it. `use` gets every index with its new cost.
  template <class Use>
  void advance(const int16_t* cost, int shift, Use use) {
    const int lanes = lanes_, cells = how_.disparities * lanes;
    const int16_t small_step = how_.small_step, big_step = how_.big_step;
    const int16_t *before = costs_[now_] + lanes - shift, *floors = minima_[now_] - shift;
    now_ ^= 1;
    int16_t *after = costs_[now_] + lanes, *minima = minima_[now_];
    for (int block = 0; block < lanes; block += BLOCK) {
      int16_t lowest[BLOCK], floor[BLOCK];
      EACH_LANE (BLOCK) lowest[lane] = FAR, floor[lane] = floors[block + lane];
      for (ptrdiff_t row = block; row < cells; row += lanes)
        EACH_LANE (BLOCK) {
          ptrdiff_t at = row + lane;
          int16_t beside = least(before[at - lanes], before[at + lanes]) + small_step;
          int16_t value = cost[at] + least<int16_t>(least(before[at], beside) - floor[lane], big_step);
          after[at] = value, lowest[lane] = least(lowest[lane], value);
          use(at, value);
        }
      EACH_LANE (BLOCK) minima[block + lane] = lowest[lane];
    }
  }

 private:
  Ring<int16_t> costs_, minima_;
  Matching how_;
  int lanes_, now_;
};

class Matcher {
 public:
  // Matches the rows from `top`, and writes those from `first` to before `last`.
  void band(const uint8_t* left, const uint8_t* right, int height, int width, Matching how, int top, int first,
            int last, int16_t* out) {
    how_ = how, lanes_ = (last - top + 2 * HALO + BLOCK - 1) / BLOCK * BLOCK, cells_ = how.disparities * lanes_;
    lead_ = how.disparities + MARGIN;
    const int steps = width + HALO + last - top, reach = 2 * how.radius, slices = lead_ + width + lanes_ + MARGIN;
    left_.load(left, height, width, top, lanes_, lead_, slices);
    right_.load(right, height, width, top, lanes_, lead_, slices);
    pixel_costs_.reset(reach + 1, cells_), column_sums_.reset(reach + 1, cells_), window_.reset(1, cells_);
    costs_.reset(CHUNK + LOOK_AHEAD, cells_, false), sums_.reset(CHUNK + LOOK_AHEAD, cells_, false);
    winners_.reset(steps, lanes_, false), winning_costs_.reset(steps, lanes_, false), fine_.reset(steps, lanes_, false);
    Matching downward = how;
    downward.big_step /= 2;  // or the path drags a curb's top down onto the road before it
    from_left_.restart(how, lanes_), from_above_.restart(downward, lanes_);
    for (int step = -reach; step < 0; ++step) sum_block(step, costs_[0]);
    for (int settled = 0, step = 0; settled < steps;) {
      for (; step < least(settled + CHUNK + LOOK_AHEAD, steps); ++step) forward(step);
      const int end = step == steps ? steps : settled + CHUNK;
      from_right_.restart(how, lanes_);
      for (int back = step - 1; back >= end; --back) from_right_.advance(costs_[back], 0, [](ptrdiff_t, int16_t) {});
      for (int back = end - 1; back >= settled; --back) backward(back);
      settled = end;
    }
    for (int row = first; row < last; ++row) write_row(row - top + HALO, width, out + size_t(row) * width);
  }

 private:
  // The block around a pixel reaches two radii ahead in steps: one to the right, and one down.
  void sum_block(int step, int16_t* cost) {
    const int lanes = lanes_, radius = how_.radius, ahead = step + 2 * radius, turn = ahead + 2 * MARGIN;
    const Sample grey(left_.grey, lead_ + ahead), gradient(left_.gradient, lead_ + ahead);
    const Sample their_grey(right_.grey, lead_ + ahead), their_gradient(right_.gradient, lead_ + ahead);
    uint8_t* pixel = pixel_costs_[turn];
    for (int block = 0; block < lanes; block += BLOCK)
      for (int row = 0; row < cells_; row += lanes)
        EACH_LANE (BLOCK) {
          const int mine = block + lane, theirs = mine - row;
          pixel[row + mine] =
              gradient.distance(mine, their_gradient, theirs) + (grey.distance(mine, their_grey, theirs) >> 2);
        }
    const uint8_t* rows[5];
    for (int up = 0; up < 5; ++up) rows[up] = pixel_costs_[turn - up] + radius - least(up, 2 * radius);
    const uint8_t *a = rows[0], *b = rows[1], *c = rows[2], *d = rows[3], *e = rows[4], outer = radius > 1 ? 255 : 0;
    int16_t *column = column_sums_[turn], *window = window_[0];
    EACH_LANE (cells_) {
      // A pixel's cost is below 128, so two fit in a byte.
      int16_t sum = uint8_t(a[lane] + b[lane]) + c[lane] + (uint8_t(d[lane] + e[lane]) & outer);
      cost[lane] = window[lane] = window[lane] + sum - column[lane];
      column[lane] = sum;
    }
  }

  void forward(int step) {
    int16_t *cost = costs_[step], *sum = sums_[step];
    sum_block(step, cost);
    from_left_.advance(cost, 0, [=](ptrdiff_t at, int16_t value) { sum[at] = value; });
    from_above_.cut(HALO - 1);
    from_above_.advance(cost, 1, [=](ptrdiff_t at, int16_t value) { sum[at] += value; });
  }

  void backward(int step) {
    const int lanes = lanes_, count = how_.disparities, share = 100 - how_.uniqueness;
    int16_t* sum = sums_[step];
    from_right_.advance(costs_[step], 0, [=](ptrdiff_t at, int16_t value) { sum[at] += value; });
    for (int block = 0; block < lanes; block += BLOCK) {
      int16_t best[BLOCK], winner[BLOCK], rival[BLOCK], below[BLOCK], above[BLOCK];
      EACH_LANE (BLOCK) best[lane] = rival[lane] = FAR, winner[lane] = below[lane] = above[lane] = 0;
      for (int16_t d = 0; d < count; ++d)
        EACH_LANE (BLOCK) {
          int16_t value = sum[d * lanes + block + lane];
          winner[lane] = value < best[lane] ? d : winner[lane], best[lane] = least(best[lane], value);
        }
      for (int16_t d = 0; d < count; ++d)
        EACH_LANE (BLOCK) {
          int16_t value = sum[d * lanes + block + lane], apart = d - winner[lane];
          below[lane] |= value & -(apart == -1), above[lane] |= value & -(apart == 1);
          rival[lane] = least<int16_t>(rival[lane], value | (FAR & -(uint16_t(apart + 1) <= 2)));
        }
      int16_t *winners = winners_[step] + block, *costs = winning_costs_[step] + block, *fine = fine_[step] + block;
      EACH_LANE (BLOCK) {
        int bend = most(below[lane] + above[lane] - 2 * best[lane], 1);
        int vertex = int(float((below[lane] - above[lane]) * 16 + bend) / float(2 * bend));
        bool inner = (winner[lane] > 0) & (winner[lane] < count - 1), unique = rival[lane] * share > best[lane] * 100;
        winners[lane] = winner[lane], costs[lane] = unique ? best[lane] : FAR;
        fine[lane] = 16 * winner[lane] + inner * vertex;
      }
    }
  }

  // A match stands unless its right pixel has a cheaper match elsewhere.
  void write_row(int lane, int width, int16_t* out) {
    const int pad = how_.disparities, lanes = lanes_;
    const int16_t *winners = winners_[lane] + lane, *costs = winning_costs_[lane] + lane, *fine = fine_[lane] + lane;
    claims_.assign(width + pad, FAR << 16);
    int32_t* claims = claims_.data() + pad;  // the cost above, the disparity below
    for (int x = 0; x < width; ++x) {
      int32_t& claim = claims[x - winners[x * lanes]];
      claim = least(claim, costs[x * lanes] << 16 | winners[x * lanes]);
    }
    for (int x = 0; x < width; ++x) {
      auto refuted = [&](int d) { return (claims[x - d] < FAR << 16) & (std::abs((claims[x - d] & 0xffff) - d) > 1); };
      int16_t value = fine[x * lanes];
      out[x] = (costs[x * lanes] == FAR) | (refuted(value >> 4) & refuted((value + 15) >> 4)) ? UNKNOWN : value;
    }
  }

  Matching how_;
  int lanes_, cells_, lead_;
  Skewed left_, right_;
  Ring<uint8_t> pixel_costs_;
  Ring<int16_t> column_sums_, window_, costs_, sums_, winners_, winning_costs_, fine_;
  Path from_left_, from_above_, from_right_;
  std::vector<int32_t> claims_;
};

int16_t middle(int16_t a, int16_t b, int16_t c) { return most(least(a, b), least(most(a, b), c)); }

void median_of_nine(const int16_t* in, int height, int width, int16_t* out) {
  std::vector<int16_t> sorted(3 * (width + 2));
  int16_t *low = sorted.data() + 1, *mid = low + width + 2, *high = mid + width + 2;
  for (int y = 0; y < height; ++y, out += width) {
    const int16_t *a = in + size_t(most(y - 1, 0)) * width, *b = in + size_t(y) * width;
    const int16_t* c = in + size_t(least(y + 1, height - 1)) * width;
    EACH_LANE (width) {
      low[lane] = least(least(a[lane], b[lane]), c[lane]), high[lane] = most(most(a[lane], b[lane]), c[lane]);
      mid[lane] = middle(a[lane], b[lane], c[lane]);
    }
    for (int16_t* each : {low, mid, high}) each[-1] = each[0], each[width] = each[width - 1];
    EACH_LANE (width) {
      out[lane] =
          middle(most(most(low[lane - 1], low[lane]), low[lane + 1]), middle(mid[lane - 1], mid[lane], mid[lane + 1]),
                 least(least(high[lane - 1], high[lane]), high[lane + 1]));
    }
  }
}

WIDE void match_bands(Matcher& matcher, const uint8_t* left, const uint8_t* right, int height, int width, Matching how,
                      int16_t* out) {
  std::vector<int16_t> raw(size_t(height) * width);
  for (int first = 0; first < height;) {
    const int top = most(first - RUN_UP, 0), last = least(top + MOST_LANES - 2 * HALO, height);
    matcher.band(left, right, height, width, how, top, first, last, raw.data());
    first = last;
  }
  median_of_nine(raw.data(), height, width, out);
}

}  // namespace

void match_semi_globally(const uint8_t* left, const uint8_t* right, int height, int width, Matching how, int16_t* out) {
  thread_local Matcher matcher;  // its buffers outlive the call, and need not be faulted in again
  if (height > 0 && width > 0) match_bands(matcher, left, right, height, width, how, out);
}

KERNEL void match(const Match& call) {
  const Matching how{call.disparities, call.block / 2, call.small_step, call.big_step, call.uniqueness};
  match_semi_globally(call.left, call.right, call.height, call.width, how, call.sixteenths);
}
