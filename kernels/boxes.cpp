// The twin of merge_overlaps in ped_intent/compute/suppression.py.
#include "kernels.h"

namespace {

double area(const double* box) { return std::max(box[2] - box[0], 0.0) * std::max(box[3] - box[1], 0.0); }

double overlap(const double* a, const double* b) {
  const double both[4] = {std::max(a[0], b[0]), std::max(a[1], b[1]), std::min(a[2], b[2]), std::min(a[3], b[3])};
  return area(both) / std::max(area(a) + area(b) - area(both), 1e-9);
}

}  // namespace

// Returns how many are kept.
KERNEL int merge_overlaps(const MergeOverlaps& call) {
  const double *boxes = call.boxes, *scores = call.scores;
  const int count = call.count;
  std::vector<bool> taken(count);
  int kept = 0;
  for (int best = 0; best < count; ++best) {
    if (taken[best]) continue;
    double sum[4] = {}, votes = 0;
    for (int other = best; other < count; ++other) {
      if (taken[other]) continue;
      const double shared = overlap(boxes + 4 * best, boxes + 4 * other);
      const double vote = scores[other] * scores[other] * (shared > call.voting_overlap) + 1e-9 * (other == best);
      for (int side = 0; side < 4; ++side) sum[side] += vote * boxes[4 * other + side];
      votes += vote, taken[other] = shared > call.limit;
    }
    for (int side = 0; side < 4; ++side) call.merged[4 * kept + side] = sum[side] / votes;
    call.merged_scores[kept++] = scores[best];
  }
  return kept;
}
