// The twin of ped_intent/risk/drawn_paths.py, which explains the method.
#include "kernels.h"

namespace {

// One mode at one step, in the frame of the car's front.
struct Normal {
  double x, y, xx, xy, yy;
};

// Where a gap first falls below zero: the steps around it, and the share between them, which is NaN if it never does.
struct Crossing {
  int before = 0, after = 0;
  float share = NAN;
};

class Encounter {
 public:
  explicit Encounter(const FindContacts& call)
      : call(call), normals(call.steps * call.modes), xs(call.steps * call.paths), ys(xs.size()) {}

  void find(int row) {
    person = row;
    double* times = call.contact_times + size_t(person) * call.paths;
    uint8_t* avertable = call.avertable + size_t(person) * call.paths;
    std::fill_n(times, call.paths, NAN), std::fill_n(avertable, call.paths, 0);
    see_from_car(call.times);
    if (!comes_near()) return;
    draw();
    bool flank = false;
    for (int path = 0; path < call.paths; ++path) flank |= touch(path, times[path], avertable[path]);
    if (!flank) return;
    see_from_car(call.braked_times + size_t(person) * call.steps);
    draw();
    for (int path = 0; path < call.paths; ++path)
      if (!std::isnan(times[path]) && !avertable[path]) avertable[path] = is_spared(path);
  }

 private:
  void see_from_car(const double* times) {
    const double* car = call.cars + size_t(person) * 6;
    for (int step = 0; step < call.steps; ++step) {
      const double time = times[step], half_turn = car[5] * time / 2;
      const double chord = half_turn ? time * std::sin(half_turn) / half_turn : time;
      const double front_x = car[0] + chord * (std::cos(half_turn) * car[2] - std::sin(half_turn) * car[3]);
      const double front_y = car[1] + chord * (std::sin(half_turn) * car[2] + std::cos(half_turn) * car[3]);
      const double c = std::cos(car[4] + 2 * half_turn), s = std::sin(car[4] + 2 * half_turn);
      const double along = call.speed_sigma * time;
      const double across = call.yaw_rate_sigma * std::hypot(car[2], car[3]) * time * time / 2;
      for (int mode = 0; mode < call.modes; ++mode) {
        const size_t at = (size_t(person) * call.steps + step) * call.modes + mode;
        const double x = call.means[2 * at] - front_x, y = call.means[2 * at + 1] - front_y;
        const double xx = call.covariances[4 * at], xy = call.covariances[4 * at + 1], yy = call.covariances[4 * at + 3];
        normals[step * call.modes + mode] = {
            c * x + s * y, c * y - s * x, c * c * xx + 2 * c * s * xy + s * s * yy + along * along,
            c * s * (yy - xx) + (c * c - s * s) * xy, s * s * xx - 2 * c * s * xy + c * c * yy + across * across};
      }
    }
  }

  double clearance(double x, double y, double wider_along = 0, double wider_across = 0) const {
    const double along = std::abs(x + call.length / 2) - call.length / 2 - call.extents[2 * person] - wider_along;
    return std::max(along, std::abs(y) - call.width / 2 - call.extents[2 * person + 1] - wider_across) - call.margin;
  }

  bool comes_near() const {
    return std::any_of(normals.begin(), normals.end(), [&](const Normal& each) {
      return clearance(each.x, each.y, call.reach * std::sqrt(each.xx), call.reach * std::sqrt(each.yy)) < 0;
    });
  }

  void draw() {
    const int paths = call.paths;
    const float *quantiles = call.draws, *alongs = quantiles + paths, *acrosses = alongs + paths;
    for (int step = 0; step < call.steps; ++step) {
      float *x = xs.data() + step * paths, *y = ys.data() + step * paths;
      double below = 0;
      for (int mode = 0; mode < call.modes; ++mode) {
        const Normal& normal = normals[step * call.modes + mode];
        const float mean_x = normal.x, mean_y = normal.y, across = std::sqrt(normal.yy), slant = normal.xy / across;
        const float along = std::sqrt(std::max(normal.xx - normal.xy * normal.xy / normal.yy, 0.0));
        const float bound = mode ? below : -1;
#pragma omp simd
        for (int path = 0; path < paths; ++path) {
          const float own_x = mean_x + slant * acrosses[path] + along * alongs[path];
          const float own_y = mean_y + across * acrosses[path];
          x[path] = bound < quantiles[path] ? own_x : x[path];
          y[path] = bound < quantiles[path] ? own_y : y[path];
        }
        below += call.weights[(size_t(person) * call.steps + step) * call.modes + mode];
      }
    }
  }

  template <class Gap>
  Crossing first_crossing(Gap gap) const {
    for (int step = 0; step < call.steps; ++step)
      if (const double end = gap(step); end < 0) {
        const int before = std::max(step - 1, 0);
        const double start = gap(before);
        return {before, step, float(std::clamp(start / std::max(start - end, 1e-6), 0.0, 1.0))};
      }
    return {};
  }

  double at(const std::vector<float>& values, int path, Crossing where) const {
    return (1 - where.share) * values[where.before * call.paths + path] +
           where.share * values[where.after * call.paths + path];
  }

  double time_of(Crossing where) const {
    return call.times[where.before] + where.share * (call.times[where.after] - call.times[where.before]);
  }

  double gap(int path, int step) const { return clearance(xs[step * call.paths + path], ys[step * call.paths + path]); }

  // Gives whether the contact is with the half of the car that goes last.
  bool touch(int path, double& time, uint8_t& avertable) const {
    const bool reversing = call.reversing[person];
    const auto beyond_end = [&](int step) {
      const double x = xs[step * call.paths + path];
      return (reversing ? -call.length - x : x) - call.margin - call.extents[2 * person];
    };
    const Crossing level = first_crossing(beyond_end), body = first_crossing([&](int step) { return gap(path, step); });
    const double half_width = call.width / 2 + call.margin + call.extents[2 * person + 1];
    const bool head_on = beyond_end(0) > -call.length / 2 && std::abs(at(ys, path, level)) < half_width;
    const double contact = std::fmin(time_of(body), head_on ? time_of(level) : NAN);
    if (!(contact <= call.horizons[person])) return false;
    time = contact, avertable = head_on || (at(xs, path, body) > -call.length / 2) != reversing;
    return !avertable;
  }

  bool is_spared(int path) const {
    for (int step = 0; step < call.steps; ++step)
      if (call.harmful[size_t(person) * call.steps + step] && gap(path, step) < 0) return false;
    return true;
  }

  const FindContacts& call;
  int person = 0;
  std::vector<Normal> normals;  // steps x modes
  std::vector<float> xs, ys;    // steps x paths
};

WIDE void find_all(const FindContacts& call) {
  Encounter encounter(call);
  for (int person = 0; person < call.people; ++person) encounter.find(person);
}

}  // namespace

KERNEL void find_contacts(const FindContacts& call) {
  if (call.steps > 0) find_all(call);
}
