// The twin of ped_intent/prediction/roll_out.py, and of `coast` in inference.py beside it, which explain the method.
#include "kernels.h"

namespace {

constexpr int CONTEXTS = 12;  // At-Curb is true in the odd ones

struct Mode {
  double joint[CONTEXTS], mean[4], covariance[4][4];

  double weight() const {
    double sum = 0;
    for (double each : joint) sum += each;
    return sum;
  }
};

// Eq. 11 of Kooij et al. at the position one step ahead, against the likelihood of not being at the curb.
double at_curb_likelihood(const RollOut& call, const std::vector<Mode>& modes, const double* curb) {
  const double *point = curb, *into_road = curb + 2;
  double distance = 0, log_ratio = 0;
  for (int axis = 0; axis < 2; ++axis) {
    double ahead = 0;
    for (const Mode& mode : modes) ahead += mode.weight() * (mode.mean[axis] + call.dt * mode.mean[axis + 2]);
    distance += (ahead - point[axis]) * into_road[axis];
  }
  if (std::isnan(distance)) return 1;
  for (int at = 0; at < 2; ++at) {
    const double mean = call.curb_normals[2 * at], sigma = call.curb_normals[2 * at + 1];
    const double off = (std::clamp(distance, -call.curb_reach, call.curb_reach) - mean) / sigma;
    log_ratio += (at ? 1 : -1) * (-0.5 * off * off - std::log(sigma));
  }
  return std::exp(std::clamp(log_ratio, -call.largest_log_ratio, call.largest_log_ratio) * call.cue_weight);
}

void move(Mode& mode, const double* motion, const double* drive, const double* noise, const double* aim) {
  double mean[4] = {}, half[4][4] = {};
  for (int i = 0; i < 4; ++i) {
    mean[i] = drive[2 * i] * aim[0] + drive[2 * i + 1] * aim[1];
    for (int k = 0; k < 4; ++k) {
      mean[i] += motion[4 * i + k] * mode.mean[k];
      for (int j = 0; j < 4; ++j) half[i][j] += motion[4 * i + k] * mode.covariance[k][j];
    }
  }
  for (int i = 0; i < 4; ++i) {
    mode.mean[i] = mean[i];
    for (int j = 0; j < 4; ++j) {
      mode.covariance[i][j] = noise[4 * i + j];
      for (int k = 0; k < 4; ++k) mode.covariance[i][j] += half[i][k] * motion[4 * j + k];
    }
  }
}

// Spoils `before`.
WIDE void coast(std::vector<Mode>& before, const RollOut& call, const double* aims, double at_curb,
                std::vector<Mode>& after) {
  const int count = before.size();
  double centre[4], total = 0;
  std::copy_n(before[0].mean, 4, centre);
  for (Mode& mode : before) {
    double next[CONTEXTS] = {};
    for (int from = 0; from < CONTEXTS; ++from)
      for (int to = 0; to < CONTEXTS; ++to) next[to] += mode.joint[from] * call.context[from * CONTEXTS + to];
    for (int to = 0; to < CONTEXTS; ++to) mode.joint[to] = next[to] * (to % 2 ? at_curb : 1);
    for (int i = 0; i < 4; ++i) mode.mean[i] -= centre[i];
    for (int i = 0; i < 4; ++i)
      for (int j = 0; j < 4; ++j) mode.covariance[i][j] += mode.mean[i] * mode.mean[j];
  }
  for (int to = 0; to < count; ++to) {
    Mode mode{};
    double weight = 0;
    for (int from = 0; from < count; ++from) {
      double origin = 1e-200;
      for (int context = 0; context < CONTEXTS; ++context) {
        const double share = before[from].joint[context] * call.switching[(from * count + to) * CONTEXTS + context];
        mode.joint[context] += share, origin += share;
      }
      weight += origin;
      for (int i = 0; i < 4; ++i) {
        mode.mean[i] += origin * before[from].mean[i];
        for (int j = 0; j < 4; ++j) mode.covariance[i][j] += origin * before[from].covariance[i][j];
      }
    }
    for (double& each : mode.mean) each /= weight;
    for (int i = 0; i < 4; ++i)
      for (int j = 0; j < 4; ++j) mode.covariance[i][j] = mode.covariance[i][j] / weight - mode.mean[i] * mode.mean[j];
    for (int i = 0; i < 4; ++i) mode.mean[i] += centre[i];
    move(mode, call.motion + 16 * to, call.drive + 8 * to, call.noise + 16 * to, aims + 2 * to);
    after[to] = mode, total += weight;
  }
  for (Mode& mode : after)
    for (double& each : mode.joint) each /= total;
}

}  // namespace

KERNEL void roll_out(const RollOut& call) {
  const double *joint = call.joint, *means = call.means, *covariances = call.covariances;
  double *out_weights = call.future_weights, *out_means = call.future_means, *out_covariances = call.future_covariances;
  std::vector<Mode> now(call.modes), next(call.modes);
  for (int person = 0; person < call.people; ++person) {
    const double *aims = call.aims + size_t(person) * call.modes * 2, *curb = call.curbs + size_t(person) * 4;
    for (Mode& mode : now) {
      std::copy_n(joint, CONTEXTS, mode.joint), std::copy_n(means, 4, mode.mean);
      joint += CONTEXTS, means += 4;
      for (auto& row : mode.covariance) std::copy_n(covariances, 4, row), covariances += 4;
    }
    for (int index = 0; index < call.steps; ++index) {
      coast(now, call, aims, at_curb_likelihood(call, now, curb), next);
      now.swap(next);
      for (const Mode& mode : now) {
        *out_weights++ = mode.weight();
        out_means = std::copy_n(mode.mean, 2, out_means);
        for (int row = 0; row < 2; ++row) out_covariances = std::copy_n(mode.covariance[row], 2, out_covariances);
      }
    }
  }
}
